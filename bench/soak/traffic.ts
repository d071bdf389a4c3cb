/** The kinds of client in the soak test. Each gives how many requests it made, and throws on a wrong answer. */
import { once } from "node:events";
import { Agent, request } from "node:http";
import { connect, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

/** The size of each of the site's throttles, and of the queue. */
export const SLOTS = 16;

export const BODY_TIMEOUT = 1000;

export type Client = (port: number, turn: number) => Promise<number>;

const FORM = "application/x-www-form-urlencoded";
const JSON_TYPE = { "content-type": "application/json" };

/** Drops an idle connection well before Node's server does: a request that crosses the server's close is lost. */
export const agent = new Agent({ keepAlive: true, timeout: 3000 });

const HOST = "Host: soak.test";
let clientsSoFar = 0;

/** Clients have addresses of their own. On one address they would count as one flood, which `shed` refuses. */
const nextAddress = () => `2001:db8:${(clientsSoFar++ % 5000).toString(16)}::1`;

export function send(port: number, method: string, path: string, headers = {}, body?: string): Promise<number> {
  return new Promise((resolve, reject) => {
    const fail = (cause: Error) => reject(new Error(`${method} ${path} failed`, { cause }));
    request({ host: "127.0.0.1", port, method, path, headers, agent, timeout: 20_000 }, (response) => {
      response.resume().on("end", () => resolve(response.statusCode!)).on("error", fail);
    }).on("timeout", () => reject(new Error(`${method} ${path} got no answer`))).on("error", fail).end(body);
  });
}

/** A well-behaved client. The throttle may turn it away while others hold the slots. */
function expecting(status: number, method: string, path: string, headers = {}, body?: string): Client {
  return async (port) => {
    const got = await send(port, method, path, { "x-forwarded-for": nextAddress(), ...headers }, body);
    if (got !== status && got !== 429) throw new Error(`${method} ${path} got ${got}, not ${status}`);
    return 1;
  };
}

export async function open(port: number, text: string): Promise<Socket> {
  const socket = connect(port, "127.0.0.1").on("error", () => {});
  await once(socket, "connect");
  socket.write(text.replace(HOST, `${HOST}\r\nX-Forwarded-For: ${nextAddress()}`));
  return socket;
}

export const head = (line: string, ...headers: string[]): string =>
  [`${line} HTTP/1.1`, HOST, ...headers, "", ""].join("\r\n");

export const STALLED_UPLOAD = `${head("POST /", `Content-Type: ${FORM}`, "Content-Length: 1000")}name=a`;

/** Sends raw bytes and waits for an answer, or for the server to hang up. */
function misbehaving(text: string): Client {
  return async (port) => {
    const socket = await open(port, text);
    const answer = await new Promise((resolve) => socket.once("data", resolve).once("close", () => resolve("")));
    socket.destroy();
    if (!/^$|^HTTP\/1\.[01] 4/.test(String(answer))) throw new Error(`${text.slice(0, 60)} got ${answer}`);
    return 1;
  };
}

/** Sends raw bytes, reads nothing, and leaves: with a reset or in good order, by turns. */
function leaving(text: string, after: number): Client {
  return async (port, turn) => {
    const socket = await open(port, text);
    await sleep(after);
    turn % 2 ? socket.resetAndDestroy() : socket.destroy();
    return 1;
  };
}

/** Takes every slot, puts more requests in the queue, and abandons those first. */
const jamming: Client = async (port) => {
  const holders = await Promise.all(Array.from({ length: SLOTS }, () => open(port, STALLED_UPLOAD)));
  const waiters = await Promise.all(Array.from({ length: SLOTS / 2 }, () => open(port, head("GET /"))));
  for (const sockets of [waiters, holders]) {
    await sleep(5);
    for (const socket of sockets) socket.destroy();
  }
  return holders.length + waiters.length;
};

/** Sends a byte of its body now and then, until it is refused. */
export function dripping(start = STALLED_UPLOAD): Client {
  return async (port) => {
    const socket = await open(port, start);
    const timer = setInterval(() => socket.write("a"), 50);
    const [answer] = await once(socket, "data", { signal: AbortSignal.timeout(20 * BODY_TIMEOUT) })
      .finally(() => (clearInterval(timer), socket.destroy()));
    if (!/^HTTP\/1\.1 (408|429)/.test(String(answer))) throw new Error(`A dripping client got ${answer}`);
    return 1;
  };
}

const readingSlowly: Client = async (port) => {
  const socket = await open(port, head("GET /notes.csv", "Connection: close"));
  for (let i = 0; i < 10; i++) {
    socket.read(500);
    await sleep(5);
  }
  socket.destroy();
  return 1;
};

const oversizedChunks = `${head("POST /", `Content-Type: ${FORM}`, "Transfer-Encoding: chunked")}8000\r\n${
  "a".repeat(0x8000)
}\r\n`;

/** A GIF, without the two bytes that end one. */
const PICTURE = `--x\r\nContent-Disposition: form-data; name="picture"; filename="a.gif"\r\n\r\nGIF89a${
  "a".repeat(20_000)
}`;
const MULTIPART = "multipart/form-data; boundary=x";
const unfinishedPicture = (cookie: string) =>
  head("POST /account", `Cookie: ${cookie}`, `Content-Type: ${MULTIPART}`, "Content-Length: 90000") + PICTURE;
let member: Promise<string> | undefined;

/** Signs up on a new server, for the clients that need a session. */
export function signUp(port: number): Promise<string> {
  const body = new URLSearchParams({ username: "soak", password: "a long enough password" });
  return member = fetch(`http://127.0.0.1:${port}/signup`, {
    method: "POST",
    body,
    redirect: "manual",
    headers: { "connection": "close", "x-forwarded-for": "2001:db8::1" },
  }).then(({ headers }) => headers.getSetCookie().map((cookie) => cookie.split(";")[0]).join("; "));
}

const loggedIn = (client: (cookie: string) => Client): Client => async (port, turn) =>
  client(await member!)(port, turn);

const WEIGHTS: [number, Client][] = [
  [200, expecting(200, "GET", "/")],
  [400, expecting(200, "GET", "/assets/site.css")],
  [100, expecting(200, "HEAD", "/assets/live.js")],
  [100, expecting(206, "GET", "/assets/site.css", { range: "bytes=10-99" })],
  [100, expecting(304, "GET", "/assets/icon.svg", { "if-none-match": "*" })],
  [400, expecting(200, "GET", "/api/articles")],
  [20, expecting(200, "GET", "/notes", { accept: "application/xml" })],
  [20, expecting(200, "GET", "/notes.csv")],
  [100, expecting(303, "POST", "/", { "content-type": FORM }, `name=Soak&message=${"%3Cb%3E+".repeat(40)}`)],
  [40, expecting(422, "POST", "/", { "content-type": FORM }, "name=&link=javascript:1")],
  [60, loggedIn((cookie) => expecting(200, "GET", "/account", { cookie }))],
  [
    10,
    loggedIn((cookie) =>
      expecting(303, "POST", "/account", { cookie, "content-type": MULTIPART }, `${PICTURE}\0;\r\n--x--\r\n`)
    ),
  ],
  [10, loggedIn((cookie) => leaving(unfinishedPicture(cookie), 2))],
  [1, loggedIn((cookie) => dripping(unfinishedPicture(cookie)))],
  [1, dripping()],
  [100, expecting(404, "GET", "/nowhere", { accept: "text/html" })],
  [60, expecting(404, "GET", "/assets/..%2Fapp.ts")],
  [60, expecting(405, "DELETE", "/notes")],
  [60, expecting(400, "GET", "/api/articles/%E0%A4%A")],
  [60, expecting(400, "POST", "/api/articles", JSON_TYPE, '{"title": "cut off')],
  [20, expecting(400, "POST", "/api/articles", JSON_TYPE, "[".repeat(5000))],
  [20, expecting(400, "POST", "/", { "content-type": "multipart/form-data; boundary=x" }, "--x\r\nbroken")],
  [10, misbehaving(head("POST /", `Content-Type: ${FORM}`, "Content-Length: 99999999"))],
  [10, misbehaving(oversizedChunks)],
  [5, misbehaving(`${head("POST /", `Content-Type: ${FORM}`, "Transfer-Encoding: chunked")}zz\r\n`)],
  [5, misbehaving(head(`GET /${"a".repeat(20_000)}`))],
  [5, misbehaving("GET / HTTP/1.1\r\nHost: a/admin?\r\n\r\n")],
  [5, misbehaving("\x00\x01 nonsense\r\n\r\n")],
  [20, leaving(STALLED_UPLOAD, 2)],
  [10, leaving(head("GET /notes.csv"), 0)],
  [10, leaving(head("GET /feed"), 30)],
  [5, readingSlowly],
  [1, jamming],
];

/** Each client as often as its weight says. */
export const CLIENTS: readonly Client[] = WEIGHTS.flatMap(([weight, client]) => Array(weight).fill(client));
