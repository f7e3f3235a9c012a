import { type Entrance, findBreach } from "../checks/breach.ts";
import type { Judge } from "../checks/judge.ts";
import { nameOfRule } from "../checks/names.ts";
import { labelPrefix, leavesOf, mapLeaves, matchesLabel } from "../conditions.ts";
import { aclOf, type WafRule, type WebAcl } from "../inventory.ts";
import { editAcl, type Fix, inOrder, isSafe, listed, neighbours, sending } from "./fix.ts";

export interface AclFault {
  code: "acl-allows-first" | "acl-counts" | "acl-lets-through";
  /** The Allow rule; without it, the default action. */
  rule?: WafRule;
  message: string;
  request: string | undefined;
}

export const isSameRule = (one: WafRule, other: WafRule): boolean => one.home === other.home && one.name === other.name;

/** A rule of a rule group changes in every web ACL that has the group. */
export const editRules = (rules: WafRule[], change: (rule: WafRule) => WafRule): Fix["edit"] =>
  editAcl((acl) => ({
    ...acl,
    rules: acl.rules.map((one) => (rules.some((rule) => isSameRule(rule, one)) ? change(one) : one)),
  }));

export const editOnly = ({ arn }: WebAcl, change: (acl: WebAcl) => WebAcl): Fix["edit"] =>
  editAcl((acl) => (acl.arn === arn ? change(acl) : acl));

const OTHER_USERS = "That applies to all that use the web ACL, so exempt any address that should need no token.";

/** The smallest change that is safe and closes this hole; or else a rule that closes them all. */
export function closeAcl(judge: Judge, acl: WebAcl, { rule }: AclFault, entrances: Entrance[]): string {
  if (rule?.imposed === "before")
    return "Firewall Manager runs it before any rule of yours. Have its policy override it to Count, or check the token behind the web ACL.";
  const closes = ({ edit }: Fix) => {
    const after = judge.of(edit(judge.site));
    const { allowedBy, allowedByDefault } = after.passage(after.stranger);
    const hole = rule ? (allowedBy.find((one) => isSameRule(one.rule, rule))?.when ?? false) : allowedByDefault;
    return findBreach(after, entrances, hole) === undefined;
  };
  const small = rule
    ? moveFirst(judge, acl)
    : [...qualifyLabels(acl), ...stopCounting(judge, acl), blockByDefault(acl)];
  const fix = small.find((one) => closes(one) && isSafe(judge, one));
  return `${inOrder(fix?.steps ?? blockFirst(judge))} ${OTHER_USERS}`;
}

export function useStrayAcl(judge: Judge, webAcl: WebAcl, names: string[]): string {
  const { site } = judge;
  const associate: Fix = {
    steps: [`Associate web ACL ${webAcl.name} with ${site.target.name}.`],
    edit: (one) => (one === site ? { ...site, target: { ...site.target, webAcl } } : one),
  };
  // To associate one replaces the web ACL that is there, with all its other rules.
  return inOrder(!aclOf(site) && isSafe(judge, associate) ? associate.steps : blockFirst(judge, names));
}

/** Safe whatever the rules are, since every origin that meets the web ACL has one of the tokens by then. */
export function blockFirst(judge: Judge, names = judge.tokens.names): string[] {
  const { site } = judge;
  const acl = aclOf(site);
  const sharing = neighbours(judge).filter((one) => one === site || (acl && aclOf(one)?.arn === acl.arn));
  const allNames = [...names, ...sharing.slice(1).flatMap((one) => judge.of(one).tokens.names)];
  const { steps, tokens } = sending(
    judge,
    sharing.flatMap(({ senders }) => senders),
    allNames,
  );
  const rule = `blocks a request unless it has ${listed(tokens, "or")}`;
  return [
    ...steps,
    acl
      ? `In web ACL ${acl.name}, add a rule before all others that ${rule}.`
      : `Give ${site.target.name} a new web ACL that allows by default, with a rule that ${rule}.`,
  ];
}

function moveFirst({ tokens }: Judge, acl: WebAcl): Fix[] {
  const checks = acl.rules.filter((rule) => rule.action === "block" && !rule.imposed && tokens.areIn(rule));
  return checks.map((check) => {
    const entry = check.group?.entry ?? check.name;
    const placeOf = ({ imposed, group, name }: WafRule) =>
      imposed === "before" ? 0 : !imposed && (group?.entry ?? name) === entry ? 1 : 2;
    return {
      steps: [`In web ACL ${acl.name}, move "${entry}" before all other rules.`],
      edit: editOnly(acl, (one) => ({ ...one, rules: one.rules.toSorted((a, b) => placeOf(a) - placeOf(b)) })),
    };
  });
}

/** A key with no prefix does not see a rule group's label from outside the group. */
function qualifyLabels(acl: WebAcl): Fix[] {
  return acl.rules.flatMap((rule) =>
    leavesOf(rule.condition).flatMap((test) => {
      if (test.kind !== "label" || test.key.startsWith("awswaf:")) return [];
      const adders = acl.rules.filter(({ home }) => home !== rule.home);
      return adders.flatMap(({ home, labels }) =>
        labels
          .filter((label) => matchesLabel(test, home, label, home))
          .map((label): Fix => {
            const key = labelPrefix(home) + (test.isNamespace ? label.replace(/[^:]*$/, "") : label);
            return {
              steps: [
                `In web ACL ${acl.name}, have ${nameOfRule(rule)} match the key ${key} in place of ${test.key}, which does not see another context's label.`,
              ],
              edit: editRules([rule], (one) => ({
                ...one,
                condition: mapLeaves(one.condition, (leaf) =>
                  leaf.kind === "label" && leaf.key === test.key ? { ...leaf, key } : leaf,
                ),
              })),
            };
          }),
      );
    }),
  );
}

function stopCounting({ tokens }: Judge, acl: WebAcl): Fix[] {
  const counting = acl.rules.filter(
    (rule) => !rule.imposed && (rule.action === "count" || rule.group?.counts) && tokens.areIn(rule),
  );
  return counting.map((rule): Fix => {
    const { group, overridden } = rule;
    const makesItBlock = (overridden ?? rule.action) === "count";
    const byMode =
      rule.name === "origin-token" && group ? ` (if that is originlock's rule group, by mode = "block")` : "";
    const changes = [
      ...(makesItBlock ? [`make ${nameOfRule(rule)} block${byMode}`] : []),
      ...(overridden ? [`remove the override of ${nameOfRule(rule)}`] : []),
      ...(group?.counts ? [`remove the Count override of the whole of "${group.entry}"`] : []),
    ];
    const block = editRules(makesItBlock ? [rule] : [], (one) =>
      one.overridden ? { ...one, overridden: "block" } : { ...one, action: "block" },
    );
    const restore = (one: WafRule): WafRule => ({
      ...one,
      ...(isSameRule(one, rule) && one.overridden && { action: one.overridden, overridden: undefined }),
      ...(one.group && one.group.entry === group?.entry && { group: { ...one.group, counts: false } }),
    });
    return {
      steps: [`In web ACL ${acl.name}, ${changes.join(", and ")}.`],
      edit: (site) => editOnly(acl, (one) => ({ ...one, rules: one.rules.map(restore) }))(block(site)),
    };
  });
}

const blockByDefault = (acl: WebAcl): Fix => ({
  steps: [`In web ACL ${acl.name}, make the default action Block.`],
  edit: editOnly(acl, (one) => ({ ...one, allowsByDefault: false })),
});
