// The example driver, made to misbehave. The server setting "fault" is "WHAT:WHEN", as in "kill:connect".
import { appendFileSync } from "node:fs";
import { drivers as example } from "../../examples/unix-socket-driver.mjs";

const FAULTS = {
  kill: () => process.kill(process.pid, "SIGKILL"),
  freeze: () => process.kill(process.pid, "SIGSTOP"),
  crash: () =>
    setImmediate(() => {
      throw new Error("a fault in the driver");
    }),
  stall: () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000),
};
/** Faults in the traffic come with this call, so that something has been measured. */
const FAULTY_CALL = 20;

function faulty(context) {
  const setting = (name) => context.options.server_settings.find((each) => each.name === name)?.string_value;
  const [what, when] = (setting("fault") ?? "").split(":");
  const at = (moment) => moment === when && FAULTS[what]();
  const note = (event) => setting("log") && appendFileSync(setting("log"), `${event}\n`);
  const inner = example.unix({ ...context, options: { server_settings: [], client_settings: [] } });
  let [requests, sends] = [0, 0];
  return {
    listen(handler) {
      note(`process ${process.pid}`);
      at("listen");
      return inner.listen((...request) => {
        if (++requests === FAULTY_CALL) at("request");
        if (what !== "silent") handler(...request);
      });
    },
    async connect(info) {
      at("connect");
      const channel = await inner.connect(info);
      return {
        send(message, call) {
          if (++sends === 1) note("sending");
          if (sends === FAULTY_CALL) at("send");
          channel.send(message, call);
        },
      };
    },
    counters() {
      at("results");
      return {};
    },
    close() {
      note("closed");
      return inner.close();
    },
  };
}

export const drivers = { faulty };
