// An HTTP/2 collector that answers a large batch with 413 before it has read it, and resets the stream. It prints the
// batches that it takes. Arguments: the port, the certificate and its key.
import { readFileSync } from "node:fs";
import { constants, createSecureServer } from "node:http2";
import { text } from "node:stream/consumers";

const [port, certificate, key] = process.argv.slice(2);
const server = createSecureServer({ cert: readFileSync(certificate), key: readFileSync(key) });
server.on("stream", async (stream, headers) => {
  stream.on("error", () => {});
  if (Number(headers["content-length"]) > 100_000) {
    stream.respond({ ":status": 413 });
    stream.write("too large", () => stream.close(constants.NGHTTP2_CANCEL));
    return;
  }
  process.stdout.write(await text(stream));
  stream.respond({ ":status": 200 }, { endStream: true });
});
server.listen(Number(port), "127.0.0.1");
