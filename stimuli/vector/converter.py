"""The script that vega.py runs: a line of JSON in, and a line out, until its input ends."""

import json
import os
import re
import sys
import tempfile


def main(font_folders: list[str]) -> None:
    import vl_convert

    for folder in font_folders:
        vl_convert.register_font_directory(folder)
    with os.fdopen(os.dup(1), "w") as replies, tempfile.TemporaryFile(buffering=0) as log:
        for stream in (1, 2):
            os.dup2(log.fileno(), stream)
        for line in sys.stdin:
            function, arguments, options = json.loads(line)
            start, result, fault = log.tell(), None, None
            try:
                result = getattr(vl_convert, function)(*arguments, **options)
            except ValueError as error:
                fault = str(error).split("failed:\n")[-1].strip().partition("\n")[0]
            # Vega only prints an error that it meets in the data, and then returns what it has drawn so far.
            log.seek(start)
            printed = re.search(r"ERROR (.*)", log.read().decode(errors="replace"))
            print(json.dumps([result, fault or (printed and printed[1])]), file=replies, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
