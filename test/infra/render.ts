import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { lookUpIn, resourcesIn, workspace } from "./workspace.ts";

// JSON is also HCL.
const assignments = (values) => Object.entries(values).map(([name, value]) => `${name} = ${JSON.stringify(value)}`);

function runBlock([name, { source, variables, overrides = {} }]) {
  return [
    `run "${name}" {`,
    `state_key = "${name}"`,
    ...(source ? ["module {", `source = "${source}"`, "}"] : []),
    "variables {",
    ...assignments(variables),
    "}",
    ...Object.entries(overrides).flatMap(([target, values]) => [
      target.startsWith("data.") ? "override_data {" : "override_resource {",
      `target = ${target}`,
      ...assignments({ values }),
      "}",
    ]),
    "}",
  ];
}

/** Applies each run with the provider mocked, and returns its state. `overrides` fixes what AWS would compute. */
export async function render(runs) {
  const { cwd, terraform, remove } = workspace();
  try {
    const lines = ['mock_provider "aws" {', 'source = "./tests/mocks"', "}", ...Object.entries(runs).flatMap(runBlock)];
    writeFileSync(join(cwd, "tests/render.tftest.hcl"), `${lines.join("\n")}\n`);
    await terraform("init", "-backend=false");
    const messages = (await terraform("test", "-json", "-verbose")).trim().split("\n");
    const states = messages.map((line) => JSON.parse(line)).filter(({ type }) => type === "test_state");
    return Object.fromEntries(
      states.map(({ "@testrun": name, test_state: { root_module, outputs } }) => [
        name,
        { ...lookUpIn(resourcesIn(root_module)), outputs },
      ]),
    );
  } finally {
    remove();
  }
}
