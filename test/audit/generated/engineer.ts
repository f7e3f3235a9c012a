import { MINUTE } from "../../../lib/base/clock.ts";
import { headerIs } from "../../../lib/simulator/site-gates.ts";
import { and, forwardTo, not, onHeader, or, wafRule } from "./sites.ts";
import { inOrder } from "./world.ts";

// Someone who follows the audit's words to the letter, and waits only when told to. A sentence that is not known here is an error.

const TOKEN = /the (\S+) of origin "alb" of distribution (\w+)/g;
const SENDER = 'origin "alb" of distribution (\\w+)';
const RULE = '"(\\w+)"(?: in "\\w+")?';

const mapNodes = (value, change) => JSON.parse(JSON.stringify(value), (_, node) => change(node));
const headerOf = (node) => node?.ByteMatchStatement?.FieldToMatch.SingleHeader?.Name;
const decoded = (node) => Buffer.from(node.ByteMatchStatement.SearchString, "base64").toString();
const isOn = (name) => (condition) => condition.HttpHeaderConfig?.HttpHeaderName.toLowerCase() === name;

export class Engineer {
  #made = 0;

  constructor(world) {
    this.world = world;
  }

  wait = () => this.world.simulator.clock.advance(2 * MINUTE);

  get rules() {
    return this.world.alb.rules.filter((rule) => rule.existsAt(this.world.now));
  }

  get acl() {
    return this.world.simulator.waf.entities.get(this.world.alb.webAclArn);
  }

  headersOf(id) {
    const { origins } = this.world.simulator.cloudFront.distributions.get(id).config;
    return Object.fromEntries(Object.entries(origins[0].headers).map(([name, value]) => [name.toLowerCase(), value]));
  }

  tokensIn = (text) => [...text.matchAll(TOKEN)].map(([, name, id]) => ({ name, value: this.headersOf(id)[name] }));

  send(id, name, value) {
    const distribution = this.world.simulator.cloudFront.distributions.get(id);
    const { origins, aliases } = distribution.config;
    distribution.apply({ aliases, origins: [{ ...origins[0], headers: { ...this.headersOf(id), [name]: value } }] });
  }

  /** A new rule reaches the nodes one by one. Without `before`, it is the last. */
  addRule(settings, before) {
    const { alb } = this.world;
    const rule = alb.addRule({ ...settings, Conditions: [onHeader("x-never", ["never"])] });
    if (before) alb.rules.splice(alb.rules.indexOf(before), 0, alb.rules.pop());
    rule.modify(settings);
  }

  /** With this value in place of any match of the `replaced` headers; and with `splits`, as rules of one value in each other condition. */
  copyRule(rule, { name, value }, splits = false, replaced = [name]) {
    const others = rule.settings.Conditions.filter((condition) => !replaced.some((one) => isOn(one)(condition)));
    const singly = (condition) => {
      const key = Object.keys(condition).find((one) => one.endsWith("Config"));
      return splits
        ? condition[key].Values.map((one) => ({ ...condition, [key]: { ...condition[key], Values: [one] } }))
        : [condition];
    };
    for (const conditions of others.reduce(
      (all, condition) => all.flatMap((some) => singly(condition).map((one) => [...some, one])),
      [[]],
    ))
      this.addRule({ ...rule.settings, Conditions: [...conditions, onHeader(name, [value].flat())] }, rule);
  }

  editRules(entity, change) {
    entity.replace({ ...entity.settings, Rules: inOrder(change(entity.settings.Rules)) });
  }

  homeOf = (name) =>
    [...this.world.simulator.waf.entities.values()].find(
      (one) =>
        (one === this.acl || one.arn.includes("/rulegroup/")) && one.settings.Rules.some(({ Name }) => Name === name),
    );

  editRule(name, change, home = this.homeOf(name)) {
    this.editRules(home, (rules) => rules.map((rule) => (rule.Name === name ? { ...rule, ...change(rule) } : rule)));
  }

  newRule = (Statement, action, more = {}) => wafRule(`added${++this.#made}`, Statement, action, more);

  #has = ({ name, value }) => ({
    ByteMatchStatement: { ...headerIs(value).ByteMatchStatement, FieldToMatch: { SingleHeader: { Name: name } } },
  });

  #lacksAll = (text) => this.newRule(not(or(this.tokensIn(text).map(this.#has))), "Block");

  #steps = {
    "^Have (.*) send a new random value in (\\S+), and wait until that is deployed": (who, name) => {
      const value = `w${++this.#made}r8t5y2u9i6o3p0a7s4d1f8g`;
      for (const [, id] of who.matchAll(new RegExp(SENDER, "g"))) this.send(id, name, value);
      return this.wait();
    },
    [`^Set the (\\S+) of ${SENDER} to the value that ${SENDER} sends`]: (name, id, other) =>
      this.send(id, name, this.headersOf(other)[name]),
    [`^Set the (\\S+) of ${SENDER} to the value that rule (\\d+) on port 443 compares`]: (name, id, priority) =>
      this.send(
        id,
        name,
        this.rules[priority - 1].settings.Conditions.find(isOn(name)).HttpHeaderConfig.Values.find(
          (value) => value !== "*",
        ),
      ),
    [`^Set the (\\S+) of ${SENDER} to the (?:first )?value that the WAF rule ${RULE} compares`]: (name, id, rule) => {
      const values = [];
      mapNodes(
        this.homeOf(rule).settings.Rules.find(({ Name }) => Name === rule),
        (node) => {
          if (headerOf(node) === name) values.push(decoded(node));
          return node;
        },
      );
      this.send(id, name, values[0]);
    },
    "^Wait two minutes": () => this.wait(),
    "^On port 443, add a last rule that (?:does what the default action does|forwards to your targets), for (.*), with that as its one condition":
      (tokens) => {
        for (const { name, value } of this.tokensIn(tokens))
          this.addRule({ Conditions: [onHeader(name, [value])], Actions: forwardTo("default") });
      },
    "^Just before rule (\\d+) on port 443, add a rule that forwards to your targets, for (.*), with that as": (
      priority,
      tokens,
    ) => {
      const [{ name, value }] = this.tokensIn(tokens);
      this.addRule({ Conditions: [onHeader(name, [value])], Actions: forwardTo("default") }, this.rules[priority - 1]);
    },
    "^Make the default action on port 443 a fixed 403": () =>
      Object.assign(this.world.alb, { defaultAction: "fixed-response" }),
    "^(?:No request of a distribution uses it. D|If that token has leaked, rotate it. Otherwise d)elete rule (\\d+)": (
      priority,
    ) => Object.assign(this.rules[priority - 1], { deletedAt: this.world.now }),
    "^Add a condition on (.*) to rule (\\d+)": (token, priority) => {
      const [[{ name, value }], rule] = [this.tokensIn(token), this.rules[priority - 1]];
      rule.modify({ Conditions: [...rule.settings.Conditions, onHeader(name, [value])] });
    },
    "^Just before rule (\\d+) on port 443, add a copy of it for (.*), with that whole value in place of any match of ([^.]+).( Split)?":
      (priority, tokens, names, splits) => {
        this.original = this.rules[priority - 1];
        for (const token of this.tokensIn(tokens)) this.copyRule(this.original, token, splits, names.split(" or "));
      },
    "^Delete the original": () => Object.assign(this.original, { deletedAt: this.world.now }),
    "^Associate web ACL acl with": () =>
      Object.assign(this.world.alb, {
        webAclArn: [...this.world.simulator.waf.entities.keys()].find((arn) => arn.includes("/acl/")),
      }),
    "^Give site a new web ACL that allows by default, with a rule that blocks a request unless it has (.*)": (
      tokens,
    ) => {
      this.world.alb.webAclArn = this.world.createWaf("WebACL", "new", [this.#lacksAll(tokens)], {
        DefaultAction: { Allow: {} },
      }).arn;
    },
    "^In web ACL \\w+, add a rule before all others that blocks a request unless it has (.*)": (tokens) =>
      this.editRules(this.acl, (rules) => [this.#lacksAll(tokens), ...rules]),
    "^In web ACL \\w+, add a last rule that allows a request with (.*)": (token) =>
      this.editRules(this.acl, (rules) => [...rules, this.newRule(this.#has(this.tokensIn(token)[0]), "Allow")]),
    [`^In web ACL \\w+, move ${RULE} before all other rules`]: (name) =>
      this.editRules(this.acl, (rules) => rules.toSorted((a, b) => (b.Name === name) - (a.Name === name))),
    "^In web ACL \\w+, make the default action Block": () =>
      this.acl.replace({ ...this.acl.settings, DefaultAction: { Block: {} } }),
    [`^In web ACL \\w+, have ${RULE} match the key (\\S+) in place of (\\S+),`]: (name, Key, old) =>
      this.editRule(name, (rule) => mapNodes(rule, (node) => (node?.Key === old ? { ...node, Key } : node))),
    [`^In web ACL \\w+, have ${RULE} match only a request that also lacks (.*)`]: (name, token) => {
      const lacking = (statement) => and([statement, not(this.#has(this.tokensIn(token)[0]))]);
      this.editRule(name, ({ Statement }) => {
        const [kind, inner] = Object.entries(Statement)[0];
        return {
          Statement: inner.ScopeDownStatement
            ? { [kind]: { ...inner, ScopeDownStatement: lacking(inner.ScopeDownStatement) } }
            : lacking(Statement),
        };
      });
    },
    [`^In web ACL \\w+, negate the whole statement of ${RULE}`]: (name) =>
      this.editRule(name, ({ Statement }) => ({ Statement: not(Statement) })),
    "^In web ACL \\w+, wherever (.*) compares (\\S+), have it also match (.*)": (rules, name, token) => {
      const widened = (rule) =>
        mapNodes(rule, (node) => (headerOf(node) === name ? or([node, this.#has(this.tokensIn(token)[0])]) : node));
      for (const [, rule] of rules.matchAll(new RegExp(RULE, "g"))) this.editRule(rule, widened);
    },
    [`^In web ACL \\w+, (?=make "|remove the )(?:make ${RULE} block(?:, and )?)?(remove the override of ${RULE}(?:, and )?)?(remove the Count override)?`]:
      (blocker, isOverridden, _, counts) => {
        if (blocker) this.editRule(blocker, () => ({ Action: { Block: {} } }));
        if (isOverridden)
          this.editRule("gate", (rule) =>
            mapNodes(rule, (node) => (node?.RuleActionOverrides ? { ARN: node.ARN } : node)),
          );
        if (counts) this.editRule("gate", () => ({ OverrideAction: { None: {} } }));
      },
  };

  /** `afterEach` is called after each step. */
  async follow(remedy, afterEach) {
    for (const step of remedy.split(/(?:^| )\d\. (?=[A-Z])/).filter(Boolean)) {
      const [pattern, act] = Object.entries(this.#steps).find(([one]) => new RegExp(one).test(step)) ?? [];
      if (!act) throw new Error(`Cannot follow: ${step}`);
      await act(...new RegExp(pattern).exec(step).slice(1));
      afterEach();
    }
  }

  /** The changes that a block's comments ask for first. Returns whether one was made. */
  async prepare(comments) {
    const [, verb, id, rest] = /^First (have|split) (\S+?),? (.*)/m.exec(comments) ?? [];
    if (!verb) return false;
    const [arn, name] = id.split("#");
    const header = "x-origin-token";
    const sent = [...new Set(this.world.distributions.flatMap((one) => this.headersOf(one.id)[header] ?? []))];
    if (name) {
      const home = this.world.simulator.waf.entities.get(arn);
      const labelled = [];
      const change = (node) => {
        if (headerOf(node) !== header) return node;
        if (verb === "have")
          return { ByteMatchStatement: { ...node.ByteMatchStatement, PositionalConstraint: "EXACTLY" } };
        const Name = `token${++this.#made}`;
        labelled.push(this.newRule(node, "Count", { RuleLabels: [{ Name }] }));
        return { LabelMatchStatement: { Scope: "LABEL", Key: Name } };
      };
      this.editRules(home, (rules) =>
        rules.flatMap((rule) => (rule.Name === name ? [mapNodes(rule, change), ...labelled].reverse() : rule)),
      );
    } else {
      const rule = this.world.alb.rules.find((one) => one.arn === arn);
      const { Values } = rule.settings.Conditions.find(isOn(header)).HttpHeaderConfig;
      const isFull = rest.includes("no room");
      const values = isFull ? [Values] : sent.filter((value) => Values.includes(value) || Values.includes("*"));
      for (const value of values) this.copyRule(rule, { name: header, value }, isFull);
      await this.wait();
      rule.deletedAt = this.world.now;
    }
    await this.wait();
    return true;
  }
}
