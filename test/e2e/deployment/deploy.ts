import { createHash } from "node:crypto";
import { serversBeside } from "../ministack/servers.ts";
import { startMiniStack } from "../ministack/start.ts";
import { serveFeed } from "./feed.ts";
import { createFunctions } from "./functions.ts";
import { createRoles } from "./roles.ts";
import { createSite } from "./site.ts";
import { createTable } from "./table.ts";
import { renderFor } from "./terraform.ts";

/** Does on MiniStack what an apply would do on AWS, in the order of infra/main.tf. */
async function apply(ministack, servers) {
  const site = await createSite(ministack, servers);
  const feed = await serveFeed(servers);
  const { root, authorizer } = await renderFor(site);
  const header = root.outputs.header_name.value;
  const names = root.outputs.function_names.value;

  const table = await createTable(ministack, root);
  const roles = await createRoles(ministack, [root, authorizer]);
  const { arns, invoke } = await createFunctions(ministack, [root, authorizer], roles.arns);

  async function invokeAsTerraform(name) {
    const { function_name, input } = root.one(`aws_lambda_invocation.${name}[0]`);
    // MiniStack's policies apply at once, so waiting for one would only hide what it lacks.
    const result = await invoke(function_name, { ...JSON.parse(input), awaitPermissions: false });
    if (result.status !== "done") throw new Error(`${name} is not done: ${JSON.stringify(result)}`);
  }

  async function lockWithToken() {
    await invokeAsTerraform("first_token");
    const token = await site.secret.current();
    // The mocked provider rendered the digest of a token of its own.
    await table.store('verifier["api"]', { sha256: [createHash("sha256").update(token).digest("hex")] });
    await site.api.authorizeWith(arns[authorizer.outputs.function_name.value], authorizer.outputs);
    await site.distribution.send(header, token);
    await site.loadBalancer.demand(header, token);
    await table.store("rotate_config[0]");
    await invokeAsTerraform("reconcile_rotation");
  }

  async function lockWithRanges() {
    // The module has no input for the range file's address.
    await table.store("fill_config[0]", { feedUrl: feed.url });
    await invokeAsTerraform("fill_groups");
    await table.store("sync_ranges_config[0]", { feedUrl: feed.url });
    await invokeAsTerraform("reconcile_ranges");
  }

  await Promise.all([lockWithToken(), lockWithRanges()]);
  return {
    site,
    feed,
    header,
    roles,
    tableName: table.name,
    rotator: (event) => invoke(names.rotate, event),
    sync: (event) => invoke(names["sync-ranges"], event),
  };
}

/** A locked site on a MiniStack of its own. Call `stop` when done with it. */
export async function deploy() {
  const ministack = await startMiniStack();
  const servers = serversBeside(ministack);
  const stop = () => {
    servers.close();
    return ministack.stop();
  };
  try {
    return { ...(await apply(ministack, servers)), ministack, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
