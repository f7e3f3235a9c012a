import { matchesGlob } from "../conditions.ts";
import { finding, note, type Remark, some } from "../findings.ts";
import {
  type Condition,
  ENDPOINT_NAMES,
  type Endpoint,
  type Header,
  METHOD,
  PATH,
  type Route,
  type Sender,
  type Site,
} from "../inventory.ts";
import { checkAcl } from "./acl.ts";
import { type Entrance, findBreach } from "./breach.ts";
import type { Judge } from "./judge.ts";
import { capitalised, nameOfSender } from "./names.ts";
import { secretsSentBy } from "./token-tests.ts";
import { formulaOf } from "./walk.ts";

const isFunction = ({ kind }: Endpoint) => kind === "function-url" || kind === "web-function";

const nameOf = ({ method, path }: Route) => `${method} ${path}`;

/** The routes that a stranger can call, but for a web ACL or a check in code. */
export function openRoutes({ target, senders }: Site<Endpoint>): Route[] {
  const sendsKey = senders.some(({ origin }) => origin.headers.some(({ name }) => name === "x-api-key"));
  const isShut = ({ auth, needsApiKey }: Route) =>
    (auth === "iam" && !target.policy?.admitsAnyone) || (needsApiKey && sendsKey);
  // A browser's preflight carries no credentials, and gets nothing.
  return target.verifiesClients ? [] : target.routes.filter((route) => route.method !== "OPTIONS" && !isShut(route));
}

function entranceTo(judge: Judge, { dnsName }: Endpoint, routes: Route[]): Entrance[] {
  const conditions = routes.map(({ method, path }): Condition => {
    const test = (name: string, value: string): Condition => ({
      kind: "text",
      name,
      value,
      match: "glob",
      transform: "none",
    });
    const pattern = path.replace(/\{\$default\}/, "*").replace(/\{[^}]*\}/g, "?*");
    return { kind: "and", parts: [test(PATH, pattern), test(METHOD, method === "ANY" ? "*" : method)] };
  });
  return [
    { url: `https://${dnsName}`, when: formulaOf(judge.logic, { kind: "or", parts: conditions }, judge.stranger) },
  ];
}

/** Can someone reach an API or a function without CloudFront, and can CloudFront? */
export function checkEndpoint(judge: Judge, target: Endpoint): Remark[] {
  const { senders } = judge.site;
  const live = senders.filter(({ distribution }) => distribution.enabled);
  return [...checkDoor(judge, target), ...live.flatMap((sender) => checkAccess(target, sender))];
}

function checkDoor(judge: Judge, target: Endpoint): Remark[] {
  const { arn, kind, webAcl, policy } = target;
  const routes = openRoutes({ ...judge.site, target });
  if (!webAcl || routes.length === 0) return [];
  const { holds, remarks } = checkAcl(judge, entranceTo(judge, target, routes));
  if (holds) return remarks;
  const what = `The ${ENDPOINT_NAMES[kind]}`;
  if (kind === "rest-api" && policy?.isSelective) {
    const message = `${what} has a resource policy with conditions or denials, which is not evaluated, and nothing else that was seen keeps a stranger out.`;
    return [
      {
        code: "unexamined",
        resource: arn,
        message,
        remedy: "See for yourself that it needs a secret that only CloudFront sends, and use --ignore.",
      },
    ];
  }
  if (remarks.length > 0) return remarks;

  const requestTo = (some: Route[]) => {
    const free = some.filter(({ auth, needsApiKey }) => auth === "none" && !needsApiKey);
    const request = findBreach(
      judge,
      entranceTo(judge, target, free.length > 0 ? free : some),
      judge.passage(judge.stranger).passes,
    );
    return free.length > 0 || !request
      ? request
      : `${request}${request.includes(" # ") ? ";" : " #"} with any credentials that it takes`;
  };
  if (routes.every(({ auth }) => auth === "iam")) {
    const remedy = isFunction(target)
      ? "In its resource policy, first allow cloudfront.amazonaws.com with each of your distributions as AWS:SourceArn. Then remove the statement that has no such condition."
      : "In its resource policy, first allow the accounts or roles that call it. Then remove the statement that allows everyone.";
    return [
      finding(
        "policy-open",
        arn,
        `${what} asks for a signature, and its resource policy takes anyone's.`,
        remedy,
        requestTo(routes),
      ),
    ];
  }
  const sent = judge.site.senders.flatMap(secretsSentBy);
  const [token] = sent;
  if (!token) {
    const message = `${what} can be called directly, and CloudFront sends nothing that sets its requests apart: ${some(routes.map(nameOf))}.`;
    return [finding("no-token", arn, message, lockIt(target), requestTo(routes))];
  }
  const bare = routes.filter(({ auth }) => auth !== "code");
  if (
    bare.length > 0 &&
    bare.length < routes.length &&
    target.authorizerHeaders.some((names) => mayCheck(names, sent))
  ) {
    const message = `An authorizer may check ${token.name} on the other routes, and these do not have it: ${some(bare.map(nameOf))}.`;
    const remedy = `Once every origin that leads here is deployed with ${token.name}, give them that authorizer. One that has another needs originlock/verify in its code.`;
    return [finding("route-open", arn, message, remedy, requestTo(bare))];
  }
  const place = bare.length === 0 ? "its authorizer's code" : "its code";
  return [
    {
      code: "in-code",
      resource: arn,
      message: `${what} can be called directly, and CloudFront sends ${token.name}. A check of that could only be in ${place}, which the audit cannot see.`,
      remedy: `Check it with originlock/verify, which can rotate: see docs/verifiers.md. Then use --ignore, once this is refused: ${requestTo(routes)}`,
    },
  ];
}

/** An authorizer that is keyed only on other headers is for the viewers' logins. */
const mayCheck = (names: string[], sent: Header[]) =>
  names.length === 0 || sent.some(({ name }) => names.includes(name));

function lockIt(target: Endpoint): string {
  const byToken =
    'Apply the block that "originlock audit --terraform" prints, which counts at first, and then check the token';
  return isFunction(target)
    ? `${byToken} with originlock/verify. Or, if no viewer sends a body that it cannot hash: give the origin an origin access control, allow the distribution in the function's policy, wait until it is deployed, and only then require IAM authentication.`
    : `${byToken} with modules/authorizer, or with originlock/verify on a route that has another authorizer.`;
}

function checkAccess(target: Endpoint, sender: Sender): Remark[] {
  const { distribution, origin } = sender;
  const who = capitalised(nameOfSender(sender));
  const refused = (why: string, remedy: string) => [
    finding("all-refused", distribution.id, `${who} is refused by ${target.name}: ${why}.`, remedy),
  ];
  if (origin.domainName === target.disabledHost)
    return refused("the API's own host name is disabled", "Point the origin at the API's custom domain.");
  if (target.verifiesClients && !origin.hasClientCertificate)
    return refused("it has no client certificate", "Turn on mutual TLS for the origin.");
  if (target.routes.length === 0 || target.routes.some(({ auth }) => auth !== "iam")) return [];
  const allow = `Allow cloudfront.amazonaws.com in the function's resource policy, with distribution ${distribution.id} as AWS:SourceArn.`;
  if (!isFunction(target) || !origin.accessControlId) {
    return isFunction(target) && !distribution.hasEdgeLambda
      ? refused(
          "it asks for a signature, and the origin has no origin access control that signs",
          `Give the origin one that always signs. ${allow}`,
        )
      : [note(target.arn, `${who} gets in only with a signature, from the viewer or from Lambda@Edge.`)];
  }
  const { admitsAnyone, distributionIds = [] } = target.policy ?? {};
  if (admitsAnyone || distributionIds.some((pattern) => matchesGlob(pattern, distribution.id))) return [];
  return distributionIds.length > 0
    ? refused("its resource policy names only other distributions", allow)
    : [
        note(
          target.arn,
          `No statement was seen that admits distribution ${distribution.id}. If it is refused: ${allow}`,
        ),
      ];
}
