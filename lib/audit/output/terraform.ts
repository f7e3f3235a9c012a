import { blockOf, type Entry } from "../../base/hcl.ts";
import { redactorFor, tokensSent } from "../checks/tokens.ts";
import { Visitors } from "../checks/visitors.ts";
import type { Inventory, Site } from "../inventory.ts";

const SOURCE = "./node_modules/originlock/infra";
const LONGEST_NAME = 32;

const WIRING = "Set each origin's custom_header from the outputs header_name and token.";
// A new secret's token, sent before the gates have learnt it, would be refused.
const TAKEOVER = [
  "The gates do not know a new secret's token. Name the present secret in existing_secret,",
  'or first apply with the origins\' header as it is, and run "originlock reconcile".',
  "Only then set each origin's custom_header from the outputs header_name and token.",
];

const unique = <Item>(items: Item[]): Item[] => [
  ...new Map(items.map((item) => [JSON.stringify(item), item])).values(),
];

/** A load balancer's present gates, in the module's terms. */
function gatesOf(site: Site, visitors: Visitors) {
  const { listeners = [], webAcl } = site.loadBalancer;
  const acl = typeof webAcl === "object" ? webAcl : undefined;
  const checks = acl?.rules.filter(visitors.checksToken) ?? [];
  const listenerRules = listeners.flatMap(({ rules }) => rules.filter(visitors.checksToken));
  return {
    site,
    listenerRules: listenerRules.map(({ arn }) => ({ arn })),
    aclRules: checks.flatMap(({ name, group }) => (group || !acl ? [] : { arn: acl.arn, rule: name })),
    ruleGroups: checks.flatMap(({ name, group }) => (group ? { arn: group.arn, rule: name } : [])),
    groupBlocks: checks.some(({ group, action }) => group && action !== "count"),
    headers: visitors.tokenTests(...checks, ...listenerRules).map(({ name }) => name),
    tokens: tokensSent(site, visitors).map(({ value }) => value),
  };
}
type Gates = ReturnType<typeof gatesOf>;

/** Load balancers that share an origin, a gate or a token can only be rotated together. */
function rotatedTogether(all: Gates[]): Gates[][] {
  const tiesOf = ({ site, aclRules, ruleGroups, tokens }: Gates) =>
    [
      ...site.senders.map(({ distribution, origin }) => [distribution.id, origin.id]),
      ...aclRules,
      ...ruleGroups,
      ...tokens,
    ].map((tie) => JSON.stringify(tie));
  let sets: { members: Gates[]; ties: Set<string> }[] = [];
  for (const gates of all) {
    const ties = tiesOf(gates);
    const tied = sets.filter((set) => ties.some((tie) => set.ties.has(tie)));
    const members = [...tied.flatMap((set) => set.members), gates];
    sets = [...sets.filter((set) => !tied.includes(set)), { members, ties: new Set(members.flatMap(tiesOf)) }];
  }
  return sets.map(({ members }) => members);
}

/** Module blocks that lock the public Application Load Balancers. No token is in them. */
export function terraformFor(inventory: Inventory): string[] {
  const redactor = redactorFor(inventory);
  return blocksFor(inventory).map((line) => redactor.mask(line));
}

function blocksFor({ sites, ranges }: Inventory): string[] {
  const lockable = sites.filter(({ loadBalancer }) => loadBalancer.isApplication && !loadBalancer.isInternal);
  const modules = rotatedTogether(lockable.map((site) => gatesOf(site, new Visitors(site, ranges))))
    .flatMap((members) =>
      members.map(({ site }, index) => ({
        site,
        token: index === 0 ? tokenEntries(site, members) : [],
        groups: groupEntries(site),
      })),
    )
    .filter(({ token, groups }) => token.length + groups.length > 0);
  const regions = unique(modules.map(({ site }) => site.loadBalancer.region));
  const aliasOf = (region: string) => `originlock_${region.replace(/\W/g, "_")}`;
  const providers = regions.map((region) =>
    blockOf('provider "aws"', [
      ["alias", aliasOf(region)],
      ["region", region],
    ]),
  );
  const blocks = modules.map(({ site: { loadBalancer }, token, groups }, index) => {
    const name = modules.length === 1 ? "originlock" : nameFor(loadBalancer.name, index);
    const provider = { expression: `{ aws = aws.${aliasOf(loadBalancer.region)} }` };
    return blockOf(`module "${name.replaceAll("-", "_")}"`, [
      `For ${loadBalancer.name}, with a provider in ${loadBalancer.region}.`,
      ["source", SOURCE],
      ["name", name],
      ["providers", regions.length > 1 ? provider : undefined],
      ["load_balancer_arn", loadBalancer.arn],
      ...(token.length > 0
        ? token
        : ["An earlier block rotates its token.", ["rotation_enabled", false] satisfies Entry]),
      ...groups,
    ]);
  });
  return [...(regions.length > 1 ? providers : []), ...blocks].flatMap((block, index) =>
    index > 0 ? ["", ...block] : block,
  );
}

function nameFor(loadBalancerName: string, index: number): string {
  const name = `originlock-${index + 1}-${loadBalancerName.toLowerCase().replace(/[^a-z0-9]+/g, "-")}`;
  return name.slice(0, LONGEST_NAME).replace(/-+$/, "");
}

function tokenEntries(first: Site, members: Gates[]): Entry[] {
  const senders = members.flatMap(({ site }) => site.senders);
  const distributions = unique(senders.map(({ distribution }) => distribution.id)).map((id) => ({
    id,
    origin_ids: unique(senders.filter(({ distribution }) => distribution.id === id).map(({ origin }) => origin.id)),
  }));
  const listOf = (key: "listenerRules" | "aclRules" | "ruleGroups") => {
    const gates = unique(members.flatMap((member) => member[key]));
    return gates.length > 0 ? gates : undefined;
  };
  const [header, ...otherHeaders] = unique(members.flatMap(({ headers }) => headers));
  const ungated = members.filter(({ headers }) => headers.length === 0).map(({ site }) => site);
  // Our web ACL would replace the one that is there, so it is offered only where there is surely none.
  const getsOurAcl = ungated.includes(first) && first.loadBalancer.webAcl === "none";
  const needReference = ungated.filter((site) => site !== first || !getsOurAcl).map((site) => site.loadBalancer.name);
  // The mode also governs the user's groups, and must not turn one that blocks into one that counts.
  const counts = !members.some(({ groupBlocks }) => groupBlocks) && (ungated.length > 0 || listOf("ruleGroups"));
  return [
    ...(header ? TAKEOVER : [WIRING]),
    ...otherHeaders.map((name) => `The gates also check ${name}, which this block does not rotate.`),
    ["header_name", header],
    ["distributions", distributions],
    ...(header ? ["Terraform must ignore changes to the conditions and rules of these gates."] : []),
    ["listener_rules", listOf("listenerRules")],
    ["web_acl_rules", listOf("aclRules")],
    ["rule_groups", listOf("ruleGroups")],
    ["create_rule_group", ungated.length > 0 ? undefined : false],
    ...(counts ? ['Change the mode to "block" once none of CloudFront\'s requests is counted.'] : []),
    ["mode", counts ? "count" : undefined],
    ["web_acl", getsOurAcl ? {} : undefined],
    ...needReference.map((name) => `The web ACL of ${name} must refer to the output rule_group_arn, first.`),
  ];
}

function groupEntries({ loadBalancer, senders }: Site): Entry[] {
  const ports = unique(senders.flatMap(({ origin }) => origin.ports)).sort((a, b) => a - b);
  const hasAwsList = (port: number) =>
    loadBalancer.ingress?.some(
      ({ source, fromPort, toPort }) =>
        typeof source === "object" && "cloudFront" in source && fromPort <= port && port <= toPort,
    );
  if (ports.every(hasAwsList)) return [];
  return [
    "Attach the output security_group_ids, then remove the old rules for these ports.",
    ["security_groups", { vpc_id: loadBalancer.vpcId, count: ports.length + 1, ports }],
  ];
}
