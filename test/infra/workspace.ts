import { execFile } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";

export const ROOT = join(import.meta.dirname, "../..");

export const RECIPES = readdirSync(join(ROOT, "docs/recipes"), { recursive: true }).flatMap(
  (file) => /(.*)\.tf$/.exec(file)?.[1] ?? [],
);

/** A private copy of the module beside the built zips. Commands run in `folder`. */
export function workspace(folder = "infra") {
  const root = mkdtempSync(join(tmpdir(), "originlock-infra-"));
  const isSource = (path) => !/^\.terraform|\.tfstate|\.tftest\.hcl$/.test(basename(path));
  cpSync(join(ROOT, "infra"), join(root, "infra"), { recursive: true, filter: isSource });
  for (const name of readdirSync(join(ROOT, "functions")))
    cpSync(join(ROOT, `dist/${name}.zip`), join(root, `dist/${name}.zip`));
  const cwd = join(root, folder);
  mkdirSync(cwd, { recursive: true });

  const run = (command, ...args) =>
    new Promise((resolve, reject) => {
      execFile(command, args, { cwd, maxBuffer: 2 ** 28 }, (error, stdout, stderr) =>
        error ? reject(new Error(`${command} ${args[0]} failed:\n${stderr}\n${stdout.slice(-4000)}`)) : resolve(stdout),
      );
    });
  return {
    root,
    cwd,
    run,
    terraform: (verb, ...args) => run("terraform", verb, "-no-color", ...args),
    remove: () => rmSync(root, { recursive: true, force: true }),
  };
}

/** The resources of a state's module and of all beneath it, in Terraform's JSON form. */
export const resourcesIn = ({ resources = [], child_modules = [] }) => [
  ...resources,
  ...child_modules.flatMap(resourcesIn),
];

/** Finds values in a state. `address` is the end of a resource's address. */
export function lookUpIn(resources) {
  const one = (address) => {
    const found = resources.filter((resource) => resource.address.endsWith(address));
    if (found.length !== 1) throw new Error(`${found.length} resources end in ${address}`);
    return found[0].values;
  };
  return {
    resources,
    one,
    all: (type) => resources.filter((one) => one.mode === "managed" && one.type === type).map(({ values }) => values),
    config: (name) =>
      JSON.parse(JSON.parse(one(`aws_dynamodb_table_item.${name.replace("-", "_")}_config[0]`).item).json.S),
  };
}
