import type { WritePermit } from "../../aws/connection.ts";
import { ResourceError, settleAll } from "../../base/errors.ts";
import type { Invocation } from "../../reconciler/invocation.ts";
import type { OpenJournal } from "../../reconciler/journal.ts";
import type { Journal } from "../journal.ts";
import { notAsRead, QuotaError, type Reading } from "../observe/reading.ts";
import { some } from "../plan/findings.ts";
import { memoryOf } from "../plan/memory.ts";
import { keyOf, partsOf, type Resource, type Write, within } from "../plan/model.ts";
import { recordIntent, recordOutcome } from "../plan/record.ts";
import { reportWrite, type SyncStep } from "../report.ts";
import { LearnedQuotas } from "./quotas.ts";

const MOST_REPEATS = 3;
const MOST_LOGGED = 150;

/** What is held while the lease is. */
export interface Pass {
  lease: WritePermit;
  journal: OpenJournal<Journal>;
}

/** Makes one target's writes: the journal first, then one call for each resource. */
export class TargetWriter {
  readonly steps: SyncStep[] = [];
  readonly quotas = new LearnedQuotas();
  readonly #timesWritten = new Map<string, number>();

  constructor(
    private readonly invocation: Invocation,
    private readonly target: string,
  ) {}

  async write(pass: Pass, reading: Reading, planned: Write): Promise<void> {
    const { action, rules, replacing } = planned;
    const memories = pass.journal.state.resources;
    const batches = reading.resources.flatMap((resource) => {
      const addLimit = action === "add" ? this.quotas.batchLimit(resource) : Number.POSITIVE_INFINITY;
      // A Duplicate answer does not say which rule it means, so restores go one by one.
      const limit = action === "restore" ? 1 : Math.min(reading.batchLimit, addLimit);
      const write = { action, rules: within(rules, resource).slice(0, limit), ...(replacing && { replacing }) };
      return write.rules.length > 0 ? { resource, write } : [];
    });
    const now = this.invocation.clock.now();
    for (const { resource, write } of batches) {
      memories[resource.id] = recordIntent(memoryOf(memories, resource.id), resource, write, now);
    }
    await pass.journal.save();
    await settleAll(batches.map(({ resource, write }) => this.#send(pass, reading, resource, write)));
  }

  async #send({ lease, journal }: Pass, reading: Reading, resource: Resource, write: Write): Promise<void> {
    const { clock } = this.invocation;
    const { action } = write;
    const changed = await reading.write(lease, resource, write).catch((error) => {
      if (!(error instanceof QuotaError)) throw error;
      this.quotas.refused(resource, write.rules);
    });
    if (!changed) return;
    if (changed.length === 0 && action !== "restore") throw notAsRead(resource.id, "UnknownIpPermissions");
    const memories = journal.state.resources;
    for (const part of partsOf(write)) {
      memories[resource.id] = recordOutcome(memoryOf(memories, resource.id), resource, part, clock.now());
    }
    if (changed.length > 0) for (const part of partsOf({ ...write, rules: changed })) this.#report(resource.id, part);
  }

  #report(resource: string, write: Write): void {
    const { clock, log } = this.invocation;
    const { action } = write;
    const rules = write.rules.map(keyOf);
    for (const step of reportWrite(this.target, write, clock.now())) this.steps.push(step);
    const count = rules.length > MOST_LOGGED ? rules.length : undefined;
    log.info("changed rules", { action, resource, rules: rules.slice(0, MOST_LOGGED), count });

    const change = `${action} ${some(rules)} in ${resource}`;
    const times = (this.#timesWritten.get(change) ?? 0) + 1;
    this.#timesWritten.set(change, times);
    if (times >= MOST_REPEATS) {
      throw new ResourceError(`This change does not stay made: ${change}. Stop whatever is undoing it.`);
    }
  }
}
