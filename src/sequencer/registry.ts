import { EventEmitter } from "node:events";
import { status } from "@grpc/grpc-js";
import { StatusError } from "../control/methods.js";
import type { Security } from "../control/security.js";
import type { Conversation } from "../control/server.js";
import { printable } from "../results/text.js";
import { encode } from "../schema/binary.js";
import type { NodeConfig, NodeRegistration } from "../schema/generated.js";
import { keepInTouch } from "./attachment.js";
import { RegisteredNode } from "./registered-node.js";

const MAX_NODE_ID = 999_999;
const MAX_NODES = 20_000;
const MAX_REGISTRATION_BYTES: number = 64 << 10;
/** A lost node is remembered so that it gets its id back, and so that `status` can say what became of it. */
const MAX_LOST_NODES = 1000;

function invalid(cause: string): StatusError {
  return new StatusError(status.INVALID_ARGUMENT, `Invalid Registration: ${cause}.`);
}

function identityOf(registration: NodeRegistration): string {
  const { hostname, control_port: port = 0, preassigned_node_id: id = -1 } = registration;
  const bytes = encode("NodeRegistration", registration);
  if (!hostname) throw invalid("hostname is empty");
  if (port < 1 || port > 65535) throw invalid(`control_port ${port} is not from 1 to 65535`);
  if (id > MAX_NODE_ID) throw invalid(`node ids end at ${MAX_NODE_ID}`);
  if (bytes.length > MAX_REGISTRATION_BYTES) throw invalid(`it is larger than ${MAX_REGISTRATION_BYTES} bytes`);
  return Buffer.from(bytes).toString("latin1");
}

/** The nodes that have registered. Emits "change" when one becomes usable. */
export class Registry extends EventEmitter {
  /** When a node last came or went, on performance.now(). */
  changedAtMs: number = performance.now();
  private readonly byId: Map<number, { readonly node: RegisteredNode; readonly identity: string }> = new Map();
  private readonly attachedByHost: Map<string, number> = new Map();
  private readonly security: Security;
  private readonly log: (line: string) => void;

  constructor(security: Security, log: (line: string) => void) {
    super();
    this.security = security;
    this.log = (line) => log(printable(line));
  }

  /** In order of id. */
  get nodes(): RegisteredNode[] {
    return [...this.byId.values()].map(({ node }) => node).sort((a, b) => a.id - b.id);
  }

  get usable(): RegisteredNode[] {
    return this.nodes.filter((node) => node.problem === undefined);
  }

  /** The drivers that any node has loaded from a module. */
  get drivers(): string[] {
    return [...new Set(this.usable.flatMap((node) => node.registration.drivers))];
  }

  async register(registration: NodeRegistration, peer: string): Promise<NodeConfig> {
    const identity = identityOf(registration);
    const peerIp = peer.replace(/:\d+$/, "").replace(/^::ffff:(?=\d+\.)/, "");
    // Hosts that share a name can send equal messages, so a live node elsewhere is not taken for this one.
    const isSame = (known: { node: RegisteredNode; identity: string }): boolean =>
      known.identity === identity &&
      (known.node.peerIp === peerIp || !known.node.isOurs || known.node.problem !== undefined);
    const id =
      [...this.byId.values()].find(isSame)?.node.id ?? (await this.freeId(registration.preassigned_node_id ?? -1));

    const node = new RegisteredNode(id, registration, peerIp, this.security);
    const earlier = this.byId.get(id)?.node;
    if (earlier?.problem === undefined) earlier?.markLost("it has started again");
    earlier?.disconnect();
    this.byId.set(id, { node, identity });
    if (!node.isOurs) this.announce(node);
    return { node_id: id, node_alias: node.alias, ...(node.isOurs && { ticket: node.ticket }) };
  }

  /** Lasts for as long as the node belongs to the cluster. */
  async attach(conversation: Conversation<"Attach">): Promise<void> {
    const { node_id = -1, ticket } = (await conversation.requests.next()).value?.config ?? {};
    const node = this.byId.get(node_id)?.node;
    if (node === undefined || node.ticket !== ticket || node.detached.signal.aborted) {
      throw new StatusError(status.NOT_FOUND, "That ticket is not known here. Register again.");
    }
    node.problem = undefined;
    this.announce(node);
    const host = `${node.registration.hostname} ${node.peerIp}`;
    const count = (change: number): number => {
      const nodes = (this.attachedByHost.get(host) ?? 0) + change;
      if (nodes === 0) this.attachedByHost.delete(host);
      else this.attachedByHost.set(host, nodes);
      return nodes;
    };
    count(1);
    node.nodesOnHost = () => count(0);
    await keepInTouch(node, conversation).finally(() => count(-1));
    if (node.problem === undefined) node.markLost("it has exited, is frozen, or is cut off from the sequencer");
    this.changedAtMs = performance.now();
    this.log(`${node.label} has left: ${node.problem}.`);
  }

  close(): void {
    for (const node of this.nodes) node.markLost("the sequencer is shutting down");
  }

  private announce(node: RegisteredNode): void {
    this.changedAtMs = performance.now();
    this.log(`${node.label} has joined.`);
    this.emit("change");
  }

  private async freeId(wanted: number): Promise<number> {
    const holder = this.byId.get(wanted)?.node;
    if (holder !== undefined && holder.problem === undefined) await holder.probe();
    const stillHeld = this.byId.get(wanted)?.node;
    if (stillHeld !== undefined && (stillHeld !== holder || stillHeld.problem === undefined)) {
      throw invalid(`${stillHeld.label} has that id and is alive. Give this node another id, or none`);
    }

    const { nodes } = this;
    const lost = nodes.filter((node) => node.detached.signal.aborted && node.problem !== undefined);
    for (const { id } of lost.slice(0, Math.max(0, lost.length - MAX_LOST_NODES))) this.byId.delete(id);
    if (this.byId.size >= MAX_NODES) throw invalid(`the cluster has its limit of ${MAX_NODES} nodes`);
    if (wanted >= 0) return wanted;
    let id = (nodes.at(-1)?.id ?? -1) + 1;
    if (id > MAX_NODE_ID) for (id = 0; this.byId.has(id); ) id++;
    return id;
  }
}
