import { afterTick, NO_JOURNAL } from "./journals.ts";
import { firstNotes, judgeEnd, Violation } from "./judge.ts";
import { calmMoves, type Fault, faultMoves, type Move, requestMoves, restoreMoves, type State } from "./moves.ts";
import { nextPass } from "./rotator.ts";
import { siteAtRest } from "./world.ts";

export interface Bounds {
  distributions: number;
  gates: number;
  requests: number;
  faults: number;
  kinds: readonly Fault[];
}

export interface Failure {
  violation: string;
  story: string[];
}

interface Node {
  key: string;
  /** How many more may come. */
  requests: number;
  faults: number;
  from?: Node;
  text?: string;
  /** What comes next once trouble has stopped. Absent at an end, and where that move breaks a guarantee. */
  calm?: Node;
}

/** A site that the rotator has known for a while. */
function firstState({ distributions, gates }: Bounds): State {
  const world = siteAtRest(distributions, gates, NO_JOURNAL);
  for (let tick = 0; tick < 3; tick++) world.journal = afterTick(nextPass(world).outcome);
  return { world, notes: firstNotes(), isWorking: false };
}

const storyOf = ({ from, text }: Node): string[] => (from && text ? [...storyOf(from), text] : []);

/** Visits every state, breadth first, so each failure comes with a shortest story. Nothing follows a failure. */
export function explore(bounds: Bounds, isEnough = (_: Failure) => false): { states: number; failures: Failure[] } {
  const nodes: Node[] = [];
  const nodesByKey = new Map<string, Node[]>();
  // A state that was met with at least as much still to come has nothing new in store.
  const visit = (node: Node): Node => {
    const alike = nodesByKey.get(node.key) ?? [];
    const known = alike.find(({ requests, faults }) => requests >= node.requests && faults >= node.faults);
    if (known) return known;
    nodesByKey.set(node.key, [...alike, node]);
    nodes.push(node);
    return node;
  };
  visit({ key: JSON.stringify(firstState(bounds)), requests: bounds.requests, faults: bounds.faults });
  const failures: Failure[] = [];
  let hasEnough = false;
  const judged = <T>(story: () => string[], work: () => T): T | undefined => {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof Violation)) throw error;
      const failure = { violation: error.message, story: story() };
      failures.push(failure);
      hasEnough ||= isEnough(failure);
    }
  };
  const follow = (from: Node, { text, costs, make }: Move) =>
    judged(
      () => [...storyOf(from), text],
      () => {
        const next: State = JSON.parse(from.key);
        make(next);
        const node = { key: JSON.stringify(next), requests: from.requests, faults: from.faults, from, text };
        if (costs) node[costs]--;
        return visit(node);
      },
    );

  // The loop also reaches what is added on the way.
  for (const node of nodes) {
    if (hasEnough) break;
    const state: State = JSON.parse(node.key);
    const changes = calmMoves(state)
      .map((move) => follow(node, move))
      .filter((next) => next?.key !== node.key);
    node.calm = changes[0];
    if (changes.length === 0)
      judged(
        () => storyOf(node),
        () => judgeEnd(state.notes, state.world, nextPass(state.world)),
      );
    const requests = node.requests > 0 ? requestMoves(state) : [];
    const faults = node.faults > 0 ? faultMoves(state, bounds.kinds) : [];
    for (const move of [...requests, ...faults, ...restoreMoves(state)]) follow(node, move);
  }
  const circles = findCircles(nodes);
  failures.push(...circles.map((node) => ({ violation: "it goes round in circles from here", story: storyOf(node) })));
  return { states: nodes.length, failures };
}

/** One state of each circle that the calm moves make. */
function findCircles(nodes: Node[]): Node[] {
  const walkOf = new Map<Node, Node>();
  return nodes.flatMap((start) => {
    let node: Node | undefined = start;
    for (; node && !walkOf.has(node); node = node.calm) walkOf.set(node, start);
    return node && walkOf.get(node) === start ? [node] : [];
  });
}
