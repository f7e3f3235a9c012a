import {
  CreateListenerCommand,
  CreateLoadBalancerCommand,
  CreateRuleCommand,
  ElasticLoadBalancingV2Client,
  ModifyRuleCommand,
} from "@aws-sdk/client-elastic-load-balancing-v2";

const answer = (StatusCode, MessageBody) => [
  { Type: "fixed-response", FixedResponseConfig: { StatusCode, MessageBody, ContentType: "text/plain" } },
];

/** A listener that refuses whatever its one rule does not match. */
export async function createLoadBalancer({ client }, page) {
  const elb = client(ElasticLoadBalancingV2Client);
  const { LoadBalancers } = await elb.send(new CreateLoadBalancerCommand({ Name: "site" }));
  const [{ LoadBalancerArn, DNSName }] = LoadBalancers;
  const { Listeners } = await elb.send(
    new CreateListenerCommand({
      LoadBalancerArn,
      Protocol: "HTTP",
      Port: 80,
      DefaultActions: answer("403", "refused"),
    }),
  );
  const everyPath = { Field: "path-pattern", PathPatternConfig: { Values: ["/*"] } };
  const [{ ListenerArn }] = Listeners;
  const { Rules } = await elb.send(
    new CreateRuleCommand({ ListenerArn, Priority: 1, Conditions: [everyPath], Actions: answer("200", page) }),
  );
  const [{ RuleArn }] = Rules;

  function demand(header, token) {
    const check = { Field: "http-header", HttpHeaderConfig: { HttpHeaderName: header, Values: [token] } };
    return elb.send(new ModifyRuleCommand({ RuleArn, Conditions: [everyPath, check] }));
  }

  return { host: DNSName, ruleArn: RuleArn, demand };
}
