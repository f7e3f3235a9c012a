import type { Judge } from "../checks/judge.ts";
import { nameOfSender } from "../checks/names.ts";
import { acceptsValue, textTestsOf } from "../conditions.ts";
import { aclOf, type Header, rulesOf, type Sender, type Site, type WebAcl } from "../inventory.ts";

/** Steps for a person, and what they do to a site, so that the advice can be judged before it is given. */
export interface Fix {
  steps: string[];
  edit(site: Site): Site;
}

export const WAIT = "Wait two minutes.";

export const inOrder = (steps: string[]): string =>
  steps.map((step, index) => (steps.length > 1 ? `${index + 1}. ${step}` : step)).join(" ");

export const followedBy = (first: Fix, second: Fix): Fix => ({
  steps: [...first.steps, ...second.steps],
  edit: (site) => second.edit(first.edit(site)),
});

export const editAcl =
  (change: (acl: WebAcl) => WebAcl) =>
  (site: Site): Site => {
    const acl = aclOf(site);
    return acl ? { ...site, target: { ...site.target, webAcl: change(acl) } } : site;
  };

export const editOrigins =
  (senders: Sender[], header: Header) =>
  (site: Site): Site => ({
    ...site,
    senders: site.senders.map((sender) => {
      const { origin } = sender;
      const headers = [header, ...origin.headers.filter(({ name }) => name !== header.name)];
      return senders.some((one) => one.origin === origin) ? { ...sender, origin: { ...origin, headers } } : sender;
    }),
  });

/** This site, and the others that have its web ACL, one of its rule groups, or one of its origins. */
export function neighbours({ site, inventory }: Judge): Site[] {
  const tiesOf = (one: Site) => [
    aclOf(one)?.arn,
    ...(aclOf(one)?.rules ?? []).map(({ home }) => home),
    ...one.senders.map(({ origin }) => origin),
  ];
  const ties = new Set(tiesOf(site).filter(Boolean));
  return [site, ...inventory.sites.filter((other) => other !== site && tiesOf(other).some((tie) => ties.has(tie)))];
}

/** Whether, anywhere, the fix refuses no request that CloudFront now has served, and lets no more strangers through a web ACL. */
export function isSafe(judge: Judge, { edit }: Fix): boolean {
  const { logic } = judge;
  return neighbours(judge).every((site) => {
    const [before, after] = [judge.of(site), judge.of(edit(site))];
    const losesSome = (sender: Sender, index: number) =>
      before.find(before.isServed(sender), logic.not(after.isServed(after.site.senders[index] ?? sender)));
    const [was, is] = [before, after].map((one) => one.passage(one.stranger).passes);
    return !site.senders.some(losesSome) && !after.find(is ?? true, logic.not(was ?? true));
  });
}

/** A token, by where a person finds it. */
export interface NamedToken extends Header {
  text: string;
}

// It stands for a value that no rule has yet, and is never printed.
const NEW_VALUE = "0a1new2random3value4k9z7q";

/** A header in which a new value matches no rule that is there, not even by a wildcard, so that sending it changes nothing. */
function quietHeader(judge: Judge, senders: Sender[], names: string[]): string {
  const tests = neighbours(judge)
    .flatMap(rulesOf)
    .flatMap(({ condition }) => textTestsOf(condition));
  const taken = tests.flatMap((test) => (acceptsValue(test, NEW_VALUE) ? test.name : []));
  return unusedName([...taken, ...senders.flatMap(({ origin }) => origin.headers.map(({ name }) => name))], names);
}

export function unusedName(taken: string[], preferred: string[] = []): string {
  const ours = Array.from(
    { length: new Set(taken).size + 1 },
    (_, index) => `x-origin-token${index > 0 ? `-${index + 1}` : ""}`,
  );
  return [...preferred, ...ours].find((name) => !taken.includes(name)) ?? "";
}

/** Has each of these origins send a token in one of `names`, and says which tokens they then send. */
export function sending(judge: Judge, senders: Sender[], names: string[]): Fix & { tokens: NamedToken[] } {
  const sent = ({ origin }: Sender) => origin.headers.find(({ name }) => names.includes(name));
  const lacking = senders.filter((sender) => !sent(sender));
  const fresh = { name: lacking.length > 0 ? quietHeader(judge, lacking, names) : "", value: NEW_VALUE };
  const tokens = senders.toReversed().map((sender) => {
    const header = sent(sender) ?? fresh;
    return [
      `${header.name} ${header.value}`,
      { ...header, text: `the ${header.name} of ${nameOfSender(sender)}` },
    ] as const;
  });
  const who = [...new Set(lacking.map(nameOfSender))].join(" and ");
  return {
    steps:
      lacking.length > 0
        ? [`Have ${who} send a new random value in ${fresh.name}, and wait until that is deployed.`]
        : [],
    edit: editOrigins(lacking, fresh),
    tokens: [...new Map(tokens).values()].reverse(),
  };
}

export const listed = (tokens: NamedToken[], joint: "and" | "or"): string =>
  tokens.map(({ text }) => text).join(` ${joint} `);
