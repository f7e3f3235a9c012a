import type { Finding } from "../../reconciler/result.ts";
import type { Screen } from "./screen.ts";
import { showFindings } from "./words.ts";

export const isRefusal = ({ code }: Finding): boolean => code === "cloudfront-refused";

/** That the site is down comes before all else. Returns the other findings, for the caller to show in their place. */
export function showRefusals(screen: Screen, findings: Finding[] = []): Finding[] {
  showFindings(screen, findings.filter(isRefusal));
  return findings.filter((finding) => !isRefusal(finding));
}
