// What the bundler supplies: see server/web/bundle/build.mjs.

/** Every export of the scripts in responses/. Each is named as its response's `kind`. */
declare module "responses" {
  const responses: Record<string, import("./trial.js").Response>;
  export default responses;
}
