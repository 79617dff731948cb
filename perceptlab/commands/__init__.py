"""The commands, by topic. A function called NAME_command or NAME_group is the command `perceptlab NAME`."""
