import { createHandler } from "../rotation/run.ts";
import { ACCOUNT, REGION } from "./api.ts";
import type { Distribution } from "./services/cloudfront.ts";
import type { Secret } from "./services/secrets-manager.ts";
import type { Simulator } from "./simulator.ts";
import { createGate, type GateSpec, HEADER, type SiteGate } from "./site-gates.ts";

export interface SiteSpec {
  distributions?: number;
  gates?: GateSpec[];
  /** False for first adoption: CloudFront sends no header yet. */
  sendsHeader?: boolean;
  /** What the site starts with, in place of FIRST_TOKEN. */
  token?: string;
  /** Makes the secret JSON, with the token at this key. */
  secretKey?: string;
  /** Headers that every origin has beside the token. */
  otherHeaders?: Record<string, string>;
  /** More keys for the rotator's configuration. */
  config?: Record<string, unknown>;
}

export const FIRST_TOKEN = "first0token0of0the0site00";
export const OTHER_ACCOUNT = { account: "444455556666", region: "eu-west-1" };
export const OTHER_ROLE = `arn:aws:iam::${OTHER_ACCOUNT.account}:role/originlock`;

const EVERY_GATE: GateSpec[] = [{ type: "waf-rule-group" }, { type: "waf-web-acl" }, { type: "alb-rule" }];

/**
 * A locked site with the rotator deployed. Each gate guards a load balancer of its own, so that no gate can hide
 * another's mistake, and every distribution has them all as origins.
 */
export class Site {
  secret: Secret;
  readonly gates: SiteGate[];
  readonly distributions: Distribution[];
  readonly config;
  readonly rotate;

  constructor(
    readonly simulator: Simulator,
    readonly spec: SiteSpec = {},
  ) {
    const { distributions = 2, gates = EVERY_GATE, sendsHeader = true, secretKey, token = FIRST_TOKEN } = spec;
    this.secret = simulator.secretsManager.create("originlock");
    this.secret.put(this.secretText(token));
    simulator.sts.roles.add(OTHER_ROLE);
    this.gates = gates.map((gate, index) => {
      const place = gate.elsewhere ? OTHER_ACCOUNT : { account: ACCOUNT, region: REGION };
      return createGate(simulator, gate, `alb-${index + 1}`, place, token);
    });
    this.distributions = Array.from({ length: distributions }, (_, index) =>
      this.addDistribution(`EDGE${index + 1}`, sendsHeader ? token : undefined),
    );
    this.config = {
      secretId: this.secret.arn,
      secretKey,
      distributions: this.distributions.map(
        ({ id }): Record<string, unknown> => ({
          id,
          originIds: sendsHeader ? undefined : this.gates.map(({ name }) => name),
        }),
      ),
      gates: this.gates.map(({ config, spec }) => ({ ...config, roleArn: spec.elsewhere ? OTHER_ROLE : undefined })),
      ...spec.config,
    };
    simulator.configure("rotate", this.config);
    this.rotate = simulator.deploy("rotate", createHandler);
  }

  /** A distribution in front of the gates. It is not added to the configuration. */
  addDistribution(
    id: string,
    token: string | undefined,
    { staging = false, enabled = true, account = ACCOUNT } = {},
  ): Distribution {
    return this.simulator.cloudFront.create(id, { ...this.settingsFor(id, token), staging, enabled }, account);
  }

  settingsFor(id: string, token: string | undefined) {
    const headers = { ...this.spec.otherHeaders, ...(token !== undefined && { [HEADER]: token }) };
    const origins = this.gates
      .filter(({ path }) => path === "/")
      .map(({ name, loadBalancer }) => ({ id: name, domain: loadBalancer.dnsName, headers }));
    return { origins, aliases: [`${id.toLowerCase()}.example.com`] };
  }

  /** Sets a distribution's header from outside, as a Terraform apply does. */
  send(distribution: Distribution, token: string | undefined): void {
    distribution.apply(this.settingsFor(distribution.id, token));
  }

  secretText(token: string): string {
    const { secretKey } = this.spec;
    return secretKey ? JSON.stringify({ [secretKey]: token, note: "kept" }) : token;
  }

  tokenAt(label: string, secret = this.secret): string | undefined {
    const text = secret.valueAt(label);
    return text && this.spec.secretKey ? JSON.parse(text)[this.spec.secretKey] : text;
  }

  /** The tokens in a distribution's latest settings. */
  sentBy({ config }: Distribution): string[] {
    const headers = config.origins.flatMap((origin) => Object.entries(origin.headers));
    return [...new Set(headers.flatMap(([name, value]) => (name.toLowerCase() === HEADER ? value : [])))];
  }

  /** Whether some node of some gate lets this token in, from anyone's distribution. */
  admits(token: string | undefined, time = this.simulator.clock.now(), gates = this.gates): boolean {
    const headers: Record<string, string> = token === undefined ? {} : { [HEADER]: token };
    return gates.some(({ loadBalancer, path }) =>
      this.simulator.traffic
        .direct(loadBalancer, { host: "edge1.example.com", path, headers }, time)
        .includes("served"),
    );
  }
}
