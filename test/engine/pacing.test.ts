import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ticksOf } from "../../src/engine/pacing.js";
import { randomFor } from "../../src/engine/random.js";
import { RateCap } from "../../src/engine/rate-cap.js";
import { Scheduler } from "../../src/engine/scheduler.js";

const SEEDED = { seed: 1, numRuns: 200 };

function ticksUntil(endNs, schedule, start = {}) {
  const next = ticksOf(
    schedule,
    { epochNs: 0n, index: 0, spread: 1, sharers: 1, ...start },
    randomFor(1n, `${start.index}`),
  );
  const ticks = [];
  for (let tick = next(); tick < endNs; tick = next()) ticks.push(tick);
  return ticks;
}

const shared = (senders, schedule) =>
  Array.from({ length: senders }, (_, index) =>
    ticksUntil(Number.POSITIVE_INFINITY, schedule, { index, sharers: senders }),
  ).flat();

describe("by interval", () => {
  test("constant ticks do not drift", () => {
    const ticks = ticksUntil(1e9, { arrivals: "constant", intervalNs: 3333 });
    expect(ticks.every((tick, at) => tick === at * 3333)).toBe(true);
    expect(ticks.length).toBe(300_031);
  });

  test("bursts fall on multiples of the interval, and fill a duration exactly, whenever they start", () => {
    const property = fc.property(fc.bigInt(0n, 2n ** 62n), fc.integer({ min: 1, max: 1e9 }), (epochNs, intervalNs) => {
      const ticks = ticksUntil(25 * intervalNs + 1, { arrivals: "sync_burst", intervalNs }, { epochNs });
      expect(ticks.map((tick) => (epochNs + BigInt(tick)) % BigInt(intervalNs))).toEqual(Array(25).fill(0n));
      expect(ticks[0]).toBeGreaterThan(0);
    });
    fc.assert(property, SEEDED);
  });

  test("spread bursts are offset by the sender's share of the interval", () => {
    const first = (index) =>
      ticksUntil(1e4, { arrivals: "sync_burst_spread", intervalNs: 1000 }, { epochNs: 250n, index, spread: 4 })[0];
    expect([0, 1, 3, 5].map(first)).toEqual([750, 1000, 1500, 2000]);
  });

  test("exponential gaps have the interval as their mean, and its tail", () => {
    const ticks = ticksUntil(1e10, { arrivals: "exponential", intervalNs: 1e5 });
    const gaps = ticks.slice(1).map((tick, at) => tick - ticks[at]);
    expect(ticks[0]).toBe(0);
    expect(gaps.length / 1e5).toBeCloseTo(1, 1.7);
    expect(gaps.filter((gap) => gap > 2e5).length / gaps.length).toBeCloseTo(Math.exp(-2), 2);
  });
});

describe("by stages", () => {
  test("a ramp from 1 to 25 a second over 7 senders sends the right total, at the right times", () => {
    const ticks = shared(7, { arrivals: "constant", stages: [{ durationNs: 10e9, startRate: 1, endRate: 25 }] });
    expect(ticks.length).toBe(130);
    expect(ticks.filter((tick) => tick < 5e9).length).toBe(35);
  });

  test("senders that share a schedule make exactly the ticks that one would", () => {
    const stage = fc.record({
      durationNs: fc.integer({ min: 1, max: 3000 }).map((ms) => ms * 1e6),
      startRate: fc.nat(200),
      endRate: fc.nat(200),
    });
    const property = fc.property(
      fc.array(stage, { minLength: 1, maxLength: 5 }),
      fc.integer({ min: 2, max: 40 }),
      (stages, senders) => {
        const alone = shared(1, { arrivals: "constant", stages });
        expect(shared(senders, { arrivals: "constant", stages }).sort((a, b) => a - b)).toEqual(alone);
        const area = stages.reduce(
          (sum, { durationNs, startRate, endRate }) => sum + (startRate + endRate) * (durationNs / 1e6),
          0,
        );
        expect(alone.length).toBe(Math.ceil(area / 2000));
      },
    );
    fc.assert(property, SEEDED);
  });

  test("a stage at rate 0 is a pause", () => {
    const stages = [2, 0, 1].map((rate) => ({ durationNs: 1e9, startRate: rate, endRate: rate }));
    expect(shared(1, { arrivals: "constant", stages })).toEqual([0, 0.5e9, 2e9]);
  });

  test("random arrivals follow the ramp", () => {
    const ticks = shared(3, { arrivals: "exponential", stages: [{ durationNs: 10e9, startRate: 0, endRate: 8000 }] });
    expect(ticks.length / 40_000).toBeCloseTo(1, 1.5);
    expect(ticks.filter((tick) => tick < 5e9).length / ticks.length).toBeCloseTo(0.25, 1.7);
  });
});

test("a cap spaces its turns, and does not save them up while idle", () => {
  const cap = new RateCap(10e6, 0);
  expect([0, 0, 0, 1e9, 1e9, 1e9, 1e9].map((nowNs) => cap.reserve(nowNs) / 1e6)).toEqual([
    0, 10, 20, 980, 990, 1000, 1010,
  ]);
});

test("the scheduler wakes each wait once, in order, never early, however late its alarm rings", async () => {
  const waits = fc.array(fc.record({ dueNs: fc.nat(5e6), isWithdrawn: fc.boolean() }), { maxLength: 20 });
  const property = fc.asyncProperty(waits, fc.nat(400_000), async (given, alarmLagNs) => {
    let [nowNs, ringNs] = [0, undefined];
    const alarm = {
      ring() {},
      set: (delayNs) => {
        ringNs = nowNs + delayNs + alarmLagNs;
      },
    };
    const scheduler = new Scheduler(() => nowNs, alarm);
    const woken = [];
    for (const { dueNs, isWithdrawn } of given) {
      const wait = scheduler.at(dueNs, () => woken.push({ dueNs, lateNs: nowNs - dueNs }));
      if (isWithdrawn) wait.wake = undefined;
    }
    for (; nowNs < 6e6; nowNs += 20_000) {
      if (ringNs <= nowNs) {
        ringNs = undefined;
        alarm.ring();
      }
      await new Promise(setImmediate);
    }
    expect(woken.map(({ dueNs }) => dueNs)).toEqual(
      given
        .filter((wait) => !wait.isWithdrawn)
        .map(({ dueNs }) => dueNs)
        .sort((a, b) => a - b),
    );
    expect(woken.every(({ lateNs }) => lateNs >= 0 && lateNs <= alarmLagNs + 60_000)).toBe(true);
  });
  await fc.assert(property, { ...SEEDED, numRuns: 60 });
});
