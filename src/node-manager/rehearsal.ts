// V8 compiles a function only after many calls, so a short or slow test would mostly measure the interpreter and the
// compiler. Before such code first carries a test, its thread sends calls to itself through it, and throws them away.
import { setFlagsFromString } from "node:v8";
import { compileTest } from "../config/compile/compile.js";
import type { Plan } from "../config/compile/plan.js";
import type { Scheduler } from "../engine/scheduler.js";
import type { DistributedSystemDescription } from "../schema/generated.js";
import { EngineGroup, type GroupSetup, type InstanceSetup } from "./engine-group.js";

export interface Rehearsal {
  /** Equal for rehearsals that exercise the same code. */
  readonly key: string;
  readonly script: DistributedSystemDescription;
  /** Whose driver and address to use. */
  readonly like: InstanceSetup;
  readonly rounds: number;
  readonly mostMs: number;
  /** How many bytes of a function's code Node 20's V8 runs before it optimises it. Its own choice is 135,168. */
  readonly interruptBudget: number;
}

/** By key: resolves to how many rounds the thread has played. */
const played: Map<string, Promise<number>> = new Map();

async function playRound(plan: Plan, setup: GroupSetup, scheduler: Scheduler, mostMs: number): Promise<void> {
  const group = new EngineGroup(scheduler);
  const timer = setTimeout(() => group.stop("CANCELLED: the rehearsal's time is up"), mostMs);
  try {
    const infos = await group.listen(plan, setup, new Map());
    const addressOf = (at: number): Uint8Array => infos[at] as Uint8Array;
    await group.connect(
      new Map(setup.instances.map(({ name }, at) => [name, { responderInfo: addressOf(at), attributes: [] }])),
    );
    await group.run({ clockOffsetNs: 0n, startNs: 0n, replayStartNs: 0n });
    group.status(true);
  } finally {
    clearTimeout(timer);
    await group.close();
  }
}

/** Rounds for which there is no time are left to the next test. */
export async function rehearse(
  { key, script, like, rounds: wanted, mostMs, interruptBudget }: Rehearsal,
  setup: GroupSetup,
  scheduler: Scheduler,
): Promise<void> {
  // Later versions of V8 count calls and not bytes of code, and know no such flag.
  if (process.versions.v8.startsWith("11.")) setFlagsFromString(`--interrupt-budget=${interruptBudget}`);
  const endMs = performance.now() + mostMs;
  const playOn = async (before: number): Promise<number> => {
    let rounds = before;
    for (; rounds < wanted && performance.now() < endMs; rounds++) {
      const plan = compileTest(script);
      const instances = plan.services.flatMap(({ name, count }) =>
        Array.from({ length: count }, (_, index) => ({
          ...like,
          name: `${name}/${index}`,
          stop: new Int32Array(new SharedArrayBuffer(4)),
        })),
      );
      await playRound(plan, { ...setup, instances }, scheduler, endMs - performance.now());
    }
    return rounds;
  };
  // Whatever stops a rehearsal, such as a lack of descriptors, the test meets too, and reports in its own terms.
  const rounds = (played.get(key) ?? Promise.resolve(0)).then(playOn).catch(() => wanted);
  played.set(key, rounds);
  await rounds;
}
