import { alternate, type Contenders, type Context, type Figures, type Medians } from "./case.js";
import { type Cluster, PEER, startCluster } from "./cluster.js";

export function bothPrograms({ peer }: Context): string[] {
  return peer === undefined ? ["grpc"] : ["grpc", PEER];
}

/** Our default driver and the C++ program in turn, each on a cluster that lasts through the rounds. */
export async function besidePeer<Key extends string>(
  context: Context,
  nodes: number,
  measure: (cluster: Cluster, contender: string) => Promise<Figures<Key>>,
): Promise<Medians<Key>> {
  const contenders: Contenders<Key> = {};
  for (const name of bothPrograms(context)) {
    const cluster = await startCluster(context, name, { nodes });
    contenders[name] = () => measure(cluster, name);
  }
  return alternate(context, contenders);
}
