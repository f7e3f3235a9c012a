import { iamOf } from "../ministack/iam.ts";
import { mapStatements, WIDENINGS, widen } from "./widenings.ts";

/** Creates the rendered roles, with their rendered policies and the widenings. */
export async function createRoles(ministack, states) {
  const iam = iamOf(ministack);
  const all = (type) => states.flatMap((state) => state.all(type));
  const arns = {};
  for (const { name, assume_role_policy } of all("aws_iam_role"))
    arns[name] = await iam.createRole(name, assume_role_policy);

  const rendered = all("aws_iam_role_policy").map(({ role, name, policy }) => ({
    role,
    name,
    document: JSON.parse(policy),
  }));
  const usual = widen(rendered, WIDENINGS);
  const put = (policies) => Promise.all(policies.map(iam.putPolicy));
  await put(usual);

  /** Does `work` while each statement is replaced with what `change` returns. */
  async function withStatements(change, work) {
    await put(mapStatements(usual, change));
    try {
      return await work();
    } finally {
      await put(usual);
    }
  }

  const withoutAction = (action, work) =>
    withStatements((statement) => {
      const Action = statement.Action.filter((one) => one !== action);
      return Action.length > 0 ? { ...statement, Action } : [];
    }, work);

  const stored = async () => (await Promise.all(Object.keys(arns).map(iam.policiesOf))).flat();

  return { arns, rendered, stored, withStatements, withoutAction };
}
