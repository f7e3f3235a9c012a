const anything = () => "*";
const asWebAcl = (arn) => arn.replace(/\/(?:rulegroup|ipset)\/([^/]+)\/.*/, "/webacl/$1/*");

/** The calls whose resource MiniStack's IAM does not recognise, each with what it checks the call against instead. */
export const WIDENINGS = [
  { sid: "EditListenerRules", action: "elasticloadbalancing:ModifyRule", resource: anything },
  { sid: "EditRuleGroups", action: "wafv2:UpdateRuleGroup", resource: asWebAcl },
  { sid: "ReadChecks", action: "wafv2:ListTagsForResource", resource: anything },
  { sid: "EditPrefixLists", action: "ec2:GetManagedPrefixListEntries", resource: anything },
  { sid: "EditPrefixLists", action: "ec2:ModifyManagedPrefixList", resource: anything },
  { sid: "EditIpSets", action: "wafv2:GetIPSet", resource: asWebAcl },
  { sid: "EditIpSets", action: "wafv2:UpdateIPSet", resource: asWebAcl },
];

export const sidOfWidened = (action) => `Widened${action.split(":")[1]}`;

/** Replaces each statement with what `change` returns: a statement, or a list of them. */
export const mapStatements = (policies, change) =>
  policies.map(({ document, ...policy }) => ({
    ...policy,
    document: { ...document, Statement: document.Statement.flatMap(change) },
  }));

/** Adds a statement for each widening. It never grants an action that Terraform did not. */
export function widen(policies, widenings) {
  const unused = new Set(widenings);
  const widened = mapStatements(policies, (statement) => [
    statement,
    ...widenings
      .filter(({ sid, action }) => statement.Sid === sid && statement.Action.includes(action))
      .map((widening) => {
        unused.delete(widening);
        const { action, resource } = widening;
        return {
          ...statement,
          Sid: sidOfWidened(action),
          Action: [action],
          Resource: statement.Resource.map(resource),
        };
      }),
  ]);
  for (const { sid, action } of unused)
    throw new Error(`No statement ${sid} grants ${action}, so it cannot be widened`);
  return widened;
}
