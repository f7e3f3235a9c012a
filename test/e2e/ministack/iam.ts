import { STSClient } from "@aws-sdk/client-sts";

/** The few IAM calls that are needed. The project has no IAM client, so another client's signer signs them. */
export function iamOf({ client, endpoint }) {
  const { host, hostname } = new URL(endpoint);

  async function call(Action, parameters) {
    const body = new URLSearchParams({ Action, Version: "2010-05-08", ...parameters }).toString();
    const headers = { host, "content-type": "application/x-www-form-urlencoded" };
    const signer = await client(STSClient).config.signer();
    const request = { method: "POST", protocol: "http:", hostname, path: "/", headers, body };
    const answer = await fetch(endpoint, await signer.sign(request, { signingService: "iam" }));
    const xml = await answer.text();
    if (!answer.ok) throw new Error(`iam:${Action} failed: ${xml}`);
    return (tag) => [...xml.matchAll(new RegExp(`<${tag}>([^<]*)</${tag}>`, "g"))].map(([, text]) => text);
  }

  return {
    createRole: async (RoleName, AssumeRolePolicyDocument) =>
      (await call("CreateRole", { RoleName, AssumeRolePolicyDocument }))("Arn")[0],

    putPolicy: ({ role, name, document }) =>
      call("PutRolePolicy", { RoleName: role, PolicyName: name, PolicyDocument: JSON.stringify(document) }),

    async policiesOf(role) {
      const names = (await call("ListRolePolicies", { RoleName: role }))("member");
      return Promise.all(
        names.map(async (name) => {
          const [text] = (await call("GetRolePolicy", { RoleName: role, PolicyName: name }))("PolicyDocument");
          return { role, name, document: JSON.parse(decodeURIComponent(text)) };
        }),
      );
    },
  };
}
