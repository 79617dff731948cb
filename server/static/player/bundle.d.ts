// What the bundler supplies: see server/web/bundle/build.mjs.

/** Every export of the scripts in responses/. Each is named as its response's `kind`. */
declare module "responses" {
  const responses: Record<string, import("./trial.js").Response>;
  export default responses;
}

/** True in the script for studies that show a researcher's own pages. The other script leaves that code out. */
declare const OWN_PAGES: boolean;
