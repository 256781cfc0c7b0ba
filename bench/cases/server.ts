import { bothPrograms } from "../harness/beside-peer.js";
import { alternate, type Case, type Contenders } from "../harness/case.js";
import { PEER } from "../harness/cluster.js";
import { h2load } from "../harness/h2load.js";
import { compare } from "../harness/rows.js";
import { findTool } from "../harness/tools.js";
import { startTrafficServer } from "../harness/traffic-server.js";

export const server: Case = {
  name: "server",
  summary: "A server instance under h2load, 100 in flight",
  async run(context) {
    const program = findTool("h2load", context.note);
    if (program === undefined) return [];
    const contenders: Contenders<"rate"> = {};
    for (const name of bothPrograms(context)) {
      const address = await startTrafficServer(context, name);
      contenders[name] = () => h2load(context, program, address, 100);
    }
    return compare("calls/s from h2load", (await alternate(context, contenders))("rate"), [["grpc", PEER]]);
  },
};
