import { loginProblem } from "../../aws/credentials-errors.ts";
import { messageOf } from "../../base/errors.ts";

const LOGIN = {
  expired: 'Your AWS login has expired. Log in again (for single sign-on: "aws sso login"), then repeat the command.',
  invalid: "AWS does not accept your credentials. Check --profile and --region, and this machine's clock.",
};

const CALL = /^(\S+) on (.+?) failed \((\w+)\): (.*)\. [^.]*\.$/s;

/** One line for a person. An AWS error's own remedy is written for a function's log. */
export function explain(error: unknown): string {
  const login = loginProblem(error);
  if (login) return LOGIN[login];
  const message = messageOf(error).replace(/\s*\n\s*/g, " ");
  const [, action, resource, code = "", reason] =
    (error instanceof Error && error.name === "AwsError" && CALL.exec(message)) || [];
  if (/^(AccessDenied|UnauthorizedOperation)/.test(code)) {
    return `You may not call ${action} on ${resource}. Have it allowed, or use another --profile.`;
  }
  if (action?.startsWith("dynamodb:") && code === "ResourceNotFoundException") {
    return `There is no ${resource}. Check --table, --region and --profile.`;
  }
  if (message.endsWith("check the network path to AWS.")) {
    return `AWS did not answer ${action} on ${resource}${reason ? ` (${reason})` : ""}. Check your network and --region.`;
  }
  if (action && message.endsWith("next reconcile tries again.")) {
    return `${action} on ${resource} failed (${code}): ${reason}. Try again in a moment.`;
  }
  return message;
}
