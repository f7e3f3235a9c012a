import { isDead, type Journal, makeCurrent } from "../../journal.ts";
import type { Observation } from "../../model.ts";
import { abandon } from "../start.ts";

// `Journal.current` is the intent: what CloudFront should send. AWSCURRENT is a label that anyone can move.
// The first row that fits decides between them.
//
// | AWSCURRENT is on                                      | Then                                                       |
// |-------------------------------------------------------|------------------------------------------------------------|
// | The intent's token, or there is no intent yet         | It is the intent                                           |
// | The running rotation's token                          | That is promoted, whether or not we recorded it            |
// | The previous token, a dead one, or an older version   | The intent stands, and rules/secret.ts puts the label back |
// | A token that no gate holds, during an emergency       | The same                                                   |
// | Anything else                                         | It is the intent, and ends a rotation whose token is older |

export function rememberLabel(draft: Journal, { secret, gates }: Observation, now: number): void {
  const { labelled, versions } = secret;
  const { current, previous, rotation } = draft;
  const { token, createdAt } = labelled;
  const madeAt = (versionId: string | undefined) => versions.find((one) => one.versionId === versionId)?.createdAt;

  // A stale read may lack the intent's version.
  const intentMadeAt = madeAt(current?.versionId) ?? draft.currentCreatedAt ?? 0;
  const isOurs = !current || token === current.token || token === rotation?.token;
  const isOld = token === previous?.token || isDead(draft, token) || createdAt < intentMadeAt;
  const isUnwelcome = rotation?.kind === "emergency" && !gates.some(({ accepts }) => accepts.includes(token));
  if (!isOurs && (isOld || isUnwelcome)) return;
  if (!isOurs && (madeAt(rotation?.versionId) ?? createdAt + 1) <= createdAt)
    abandon(draft, now, "by a token set from outside");
  makeCurrent(draft, labelled, now);
  draft.currentCreatedAt = createdAt;
}
