import type { OpenJournal } from "../../reconciler/journal.ts";
import type { Finding } from "../../reconciler/result.ts";
import type { RotateRequest, RotationRequest } from "../event.ts";
import type { Journal } from "../journal.ts";
import type { Session } from "../observe/session.ts";
import { type Admitted, newVersionId, withRequest } from "../observe/situate.ts";
import { admitRotate } from "../plan/requests.ts";
import type { Situation } from "../plan/situation.ts";

/** Writes one invocation's request into the journal, once. */
export class Intake {
  /** What admitting it had to say. Undefined until it is stored. */
  findings: Finding[] | undefined;

  constructor(private readonly request: RotationRequest) {}

  get unrecordedEmergency(): RotateRequest | undefined {
    const { request } = this;
    return request.action === "rotate" && request.emergency && !this.findings ? request : undefined;
  }

  /** The situation with the request in it. Call `stored` once its journal is saved. */
  async admit(session: Session, journal: OpenJournal<Journal>, seen: Situation): Promise<Admitted> {
    // Secrets Manager's steps are checked at every pass, since an emergency may supersede one as it waits.
    if (this.findings && this.request.action !== "step") return { situation: seen, findings: [] };
    const admitted = withRequest(session, seen);
    if (!admitted.refusal) return admitted;
    await journal.save(admitted.situation.journal);
    throw admitted.refusal;
  }

  stored({ findings, isDeferred }: Admitted): void {
    if (!isDeferred) this.findings ??= findings;
  }

  /** For when there is no observation at all, so that an emergency is not lost even then. */
  async recordEmergency(session: Session, journal: OpenJournal<Journal>): Promise<void> {
    const { clock, log } = session.invocation;
    const request = this.unrecordedEmergency;
    if (!request) return;
    const admission = admitRotate(journal.state, undefined, request, newVersionId(session), clock.now());
    await journal.save(admission.journal);
    this.findings = admission.findings ?? [];
    log.warn("The emergency is recorded, and goes on as soon as the secret can be read");
  }
}
