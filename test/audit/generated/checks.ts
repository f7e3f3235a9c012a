import { applyBlock, blocksIn } from "./apply-block.ts";
import { Engineer } from "./engineer.ts";
import { HEADER, STALE, TENANTS } from "./sites.ts";
import { requestOf, World } from "./world.ts";

// Each returns what it saw, and throws if the audit was wrong.

function insist(isSo, what, detail) {
  if (!isSo) throw new Error(`${what}: ${JSON.stringify(detail, undefined, 1)}`);
}

const withSeverity = ({ findings }, ...severities) => findings.filter(({ severity }) => severities.includes(severity));

export async function checkVerdicts(site) {
  const world = new World(site);
  const report = await world.audit();
  const [open, outages] = [withSeverity(report, "open"), withSeverity(report, "outage")];
  insist(report.gaps.length === 0, "It could not judge", report.gaps);
  insist(
    ![site.token, TENANTS, STALE].some((token) => JSON.stringify(report).includes(token)),
    "It printed a token",
    report,
  );
  const breach = world.strangers.find((request) => world.targetOf(request));
  insist(!breach || open.length > 0, "It missed a request that gets in", breach);
  const refusals = world.distributions.map((distribution) => world.refusalsOf(distribution));
  for (const [index, { wholly, inPart }] of refusals.entries())
    insist(
      !(wholly || inPart) || outages.some(({ message }) => message.includes(`E${index + 1}`)),
      "It missed a refusal",
      { index, wholly, outages },
    );
  const isRefused = refusals.some((kinds) => Object.values(kinds).includes(true));
  return {
    isOpen: breach !== undefined,
    isRefused,
    isFalselyOpen: open.length > 0 && !breach && !open.some(({ request }) => world.targetOf(requestOf(request))),
    isFalseOutage: outages.length > 0 && !isRefused,
    requests: open.length,
    // One that needs something more, such as a flood, says so.
    failedRequests: open.filter(({ request }) => !world.targetOf(requestOf(request))).map(({ request }) => request),
  };
}

/** Follows each fix in turn, until nothing is open or refused. Returns the codes that it cleared. */
export async function checkFixes(site) {
  const world = new World(site);
  const engineer = new Engineer(world);
  const cleared = [];
  for (let report = await world.audit(); ; ) {
    const all = withSeverity(report, "open", "outage");
    const finding = all[(cleared.length + site.rules.length) % all.length];
    if (!finding) return cleared;
    insist(cleared.length < 20, "The fixes never end", cleared);
    const keptOut = world.strangers.filter((request) =>
      [request.headers, { ...request.headers, [HEADER]: undefined }].every(
        (headers) => !world.targetOf({ ...request, headers }),
      ),
    );
    const [changes, lost] = [world.watch(), []];
    let checkedAt = world.now;
    const check = () => {
      lost.push(...changes(checkedAt).filter(({ now }) => now === undefined));
      checkedAt = world.now;
    };
    if (finding.code === "no-token") await applyAll(engineer, true);
    else await engineer.follow(finding.remedy, check);
    await engineer.wait();
    check();
    insist(lost.length === 0, "A fix refused CloudFront", { finding, lost: lost[0] });
    const letIn = keptOut.find((request) => world.targetOf(request));
    insist(!letIn, "A fix let a stranger in", { finding, letIn });
    report = await world.audit();
    const isSame = ({ code, resource, message }) =>
      code === finding.code && resource === finding.resource && message === finding.message;
    insist(!report.findings.some(isSame), "A finding outlived its fix", finding);
    cleared.push(finding.code);
  }
}

async function applyAll(engineer, namesItsSecret) {
  const read = async () =>
    blocksIn((await engineer.world.audit("--terraform")).terraform).filter(({ inputs }) => inputs.distributions);
  let blocks = await read();
  for (let rounds = 0; await engineer.prepare(blocks.map(({ comments }) => comments).join("\n")); rounds++) {
    insist(rounds < 20, "The preparations never end", blocks);
    blocks = await read();
  }
  for (const block of blocks) {
    const problem = await applyBlock(engineer, block, namesItsSecret).catch(({ message }) => message);
    insist(!problem, "A block did not rotate", { problem, block });
  }
  return blocks;
}

/** Applies and rotates every block. Returns the inputs that they used. */
export async function checkBlocks(site) {
  const world = new World(site);
  const changes = world.watch();
  const blocks = await applyAll(new Engineer(world), site.rules.length % 2 === 0);
  const [changed] = changes();
  insist(!changed, "A request was refused or went elsewhere", { changed, blocks });
  insist(blocks.length > 0, "There was no block", site);
  return blocks.flatMap(({ inputs }) => Object.keys(inputs));
}
