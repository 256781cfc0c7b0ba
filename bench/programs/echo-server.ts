// The floor of a server in Node: it counts bytes, and answers all the requests of one read with one write.
// Arguments: request bytes, reply bytes, calls in flight.
import { type AddressInfo, createServer, type Server } from "node:net";

const [request = 1, reply = 1, lanes = 1]: number[] = process.argv.slice(2).map(Number);
const replies: Buffer = Buffer.alloc(reply * lanes, "D");

const server: Server = createServer({ noDelay: true }, (socket) => {
  let unanswered = 0;
  socket.on("error", () => socket.destroy());
  socket.on("data", ({ length }: Buffer) => {
    const whole = Math.floor((unanswered + length) / request);
    unanswered += length - whole * request;
    if (whole > 0) socket.write(replies.subarray(0, whole * reply));
  });
});
server.listen(0, "127.0.0.1", () => console.error(`Listening on 127.0.0.1:${(server.address() as AddressInfo).port}`));
