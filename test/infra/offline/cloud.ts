import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { lookUpIn, resourcesIn, workspace } from "../workspace.ts";

const { TERRAFORM_OFFLINE, TF_OFFLINE_PROVIDER } = process.env;

/** These tests apply for real, so they run only with the stand-in for the provider. */
export const isOffline = Boolean(TERRAFORM_OFFLINE && TF_OFFLINE_PROVIDER);

/** A configuration, applied to a folder of JSON files in place of AWS. */
export async function applied(folder, prepare?) {
  const stack = await initialised(folder, prepare);
  await stack.apply();
  return stack;
}

/** `prepare` may change the copy first. */
export async function initialised(folder, prepare = (_copy) => {}) {
  if (!isOffline) throw new Error("Refusing to apply without the offline provider.");
  const { root, cwd, run, terraform, remove } = workspace(folder);
  const flags = (variables) =>
    Object.entries(variables).map(
      ([name, value]) => `-var=${name}=${typeof value === "string" ? value : JSON.stringify(value)}`,
    );
  const apply = (variables = {}) => terraform("apply", "-auto-approve", ...flags(variables));
  await prepare({ root, cwd, run });
  await terraform("init");
  const cloud = join(cwd, ".terraform/offline-cloud");

  return {
    root,
    cwd,
    cloud,
    apply,
    remove,
    run,
    terraform,
    state: async () => lookUpIn(resourcesIn(JSON.parse(await terraform("show", "-json")).values.root_module)),
    rotateBehindItsBack: (header = "x-origin-token") =>
      run("node", join(TERRAFORM_OFFLINE, "rotate-behind-its-back.mjs"), header),

    /** What a plan would change: each resource's address, without its modules, and the change. */
    async changes(variables = {}) {
      await terraform("plan", "-out=plan", ...flags(variables));
      const { resource_changes } = JSON.parse(await terraform("show", "-json", "plan"));
      const changed = resource_changes.filter(({ change }) => change.actions[0] !== "no-op");
      return Object.fromEntries(
        changed.map(({ address, change }) => [address.replace(/^(module\.\w+(\[0\])?\.)+/, ""), change]),
      );
    },

    editFile(name, from, to) {
      const text = readFileSync(join(cwd, name), "utf8");
      if (text.replace(from, to) === text) throw new Error(`${name} has no ${from}`);
      writeFileSync(join(cwd, name), text.replace(from, to));
    },

    /** Every resource of a type, as it is now and not as Terraform last saw it. */
    inCloud: (type) =>
      readdirSync(cloud)
        .filter((name) => name.startsWith(`${type}.`))
        .map((file) => JSON.parse(readFileSync(join(cloud, file), "utf8"))),

    /** Changes every resource of a type, as someone outside Terraform would. */
    editCloud(type, edit) {
      for (const file of readdirSync(cloud).filter((name) => name.startsWith(`${type}.`))) {
        const resource = JSON.parse(readFileSync(join(cloud, file), "utf8"));
        edit(resource);
        writeFileSync(join(cloud, file), JSON.stringify(resource));
      }
    },
  };
}

/** Everything that a resource waits for, from the state file. */
export function dependenciesOf(stack, type, name) {
  const { resources } = JSON.parse(readFileSync(join(stack.cwd, "terraform.tfstate"), "utf8"));
  const { instances } = resources.find((resource) => resource.type === type && resource.name === name);
  return instances[0].dependencies.map((address) => address.replace(/^(module\.\w+\.)+/, ""));
}
