// Many clients at once, each with a marker of its own. No marker reaches another, and no layer's header is lost.
import assert from "node:assert/strict";
import { test } from "node:test";
import { signJwt } from "@psijs/psi/jwt";
import fc from "fast-check";
import { nameOf, SETUPS } from "../support/adapters.ts";
import { folder } from "../support/folder.ts";
import { exceptOn, runtime, startScript } from "../support/runtime.ts";
import { ENDPOINTS, LAYERS, SECRET, SEED, STACKS } from "./isolation_plan.ts";

const CLIENTS = 12;
/** Long enough never to turn up in a random cookie. */
const MARKER = /visitor\d+x/g;

/** Each endpoint of each stack gets three requests in a row, so that they overlap. A bare one can be shared. */
function requestsOf(round) {
  const all = STACKS.flatMap((_, stack) => Object.keys(ENDPOINTS).map((endpoint) => ({ stack, endpoint })));
  const forms = fc.array(fc.constantFrom("bare", "bare", "get", "post"), { minLength: 3, maxLength: 3 });
  const chosen = fc.sample(fc.noBias(forms), { seed: SEED + round, numRuns: all.length });
  // The first way of serving gets them all, and each of the others a different third.
  return all.flatMap((place, at) =>
    round === 0 || (at + round) % 3 === 0 ? chosen[at].map((form) => ({ ...place, form })) : []
  );
}

async function clientOf(origin, number) {
  const marker = `visitor${number}x`;
  const token = await signJwt({ sub: marker }, { secret: SECRET, algorithm: "HS256", expiresIn: 3_600_000 });
  const cookies = new Map([["marker", marker]]);
  async function send({ stack, endpoint, form }) {
    const headers = {
      accept: "text/plain, application/json",
      origin: `https://${marker}.example`,
      "sec-fetch-site": "same-origin",
      "x-forwarded-for": `192.0.2.${number}`,
      "x-marker": marker,
      "x-request-id": marker,
    };
    if (STACKS[stack].includes("basicAuth")) headers.authorization = `Basic ${btoa(`${marker}:${marker}`)}`;
    if (STACKS[stack].includes("jwt")) headers.authorization = `Bearer ${token}`;
    if (form !== "bare") headers.cookie = [...cookies].map((pair) => pair.join("=")).join("; ");
    const posts = form === "post" && endpoint !== "staticFiles";
    const body = posts ? new FormData() : undefined;
    body?.set("marker", marker);
    const path = `/${stack}/${endpoint}${endpoint === "staticFiles" ? "/a" : ""}${
      form === "bare" ? "" : `?marker=${marker}`
    }`;
    const response = await fetch(origin + path, { method: posts ? "POST" : "GET", headers, body, redirect: "manual" });
    const set = response.headers.getSetCookie().map((line) => line.split(";")[0].split("="));
    for (const [name, value] of set) cookies.set(name, value);
    return { response, set, text: await response.text() };
  }
  return { marker, send };
}

/** Logs in and out around a page behind `coalesce({ anonymous: true })`, and gives what each GET saw. */
async function visitFrontPage(url, number) {
  const marker = `visitor${number}x`;
  const steps = fc.sample(fc.noBias(fc.constantFrom("", "", "", "", "", "/in", "/out", "/out")), {
    seed: SEED + number,
    numRuns: 40,
  });
  const seen = [];
  let session = "session=";
  for (const step of steps) {
    const headers = { "x-marker": marker, cookie: `_ga=${marker}; ${session}` };
    const response = await fetch(url + step, { method: step ? "POST" : "GET", headers });
    session = response.headers.get("set-cookie")?.split(";")[0] ?? session;
    if (!step) seen.push({ ...await response.json(), marker, hasSession: session !== "session=" });
  }
  return seen;
}

async function checkFrontPage(url) {
  const seen = (await Promise.all(Array.from({ length: CLIENTS }, (_, number) => visitFrontPage(url, number)))).flat();
  const isShared = (page) => seen.some((other) => other !== page && other.call === page.call);
  assert.deepEqual(seen.filter(({ own, marker, hasSession }) => own !== (hasSession ? marker : null)), []);
  assert.deepEqual(seen.filter((page) => page.hasSession && isShared(page)), []);
  assert.ok(seen.some(isShared) && seen.some(({ hasSession }) => hasSession));
}

test("the plan has every layer in some stack", () => {
  assert.deepEqual([...Object.keys(LAYERS), "coalesce"].filter((name) => !STACKS.flat().includes(name)), []);
});

SETUPS.forEach((setup, round) => {
  const options = setup.server === "srvx" ? exceptOn("deno 2.5", "srvx's Node adapter ends a POST's events early") : {};
  test(`no client gets what is another's under ${nameOf(setup)}`, options, async () => {
    using spool = folder();
    const env = { SETUP: JSON.stringify(setup), SPOOL: spool.root };
    await using server = await startScript(runtime, "test/stack/isolation_server.ts", env);
    const queue = requestsOf(round);
    const [owners, faults] = [new Map(), []];

    await Promise.all(Array.from({ length: CLIENTS }, async (_, number) => {
      const { marker, send } = await clientOf(server.url, number);
      for (let request; (request = queue.shift());) {
        const { response: { status, headers }, set, text } = await send(request);
        const [expectedStatus, repeats] = ENDPOINTS[request.endpoint];
        const layers = STACKS[request.stack];
        const fail = (fault) => faults.push(`${request.form} ${request.endpoint} behind [${layers}]: ${fault}`);

        if (status !== expectedStatus) fail(`status ${status}`);
        const others = `${[...headers]} ${text}`.match(MARKER)?.filter((found) => found !== marker) ?? [];
        if (others.length > 0) fail(`${marker} got ${others[0]}`);
        if (repeats && !`${headers.get("location")} ${text}`.includes(marker)) fail("its own marker is missing");
        for (const name of layers.map((layer) => LAYERS[layer])) if (name && !headers.has(name)) fail(`no ${name}`);
        // These are random, and carry no marker.
        const nonce = /'nonce-[^']+/.exec(headers.get("content-security-policy") ?? "") ?? [];
        for (const secret of [...set.map(([, value]) => value), ...nonce]) {
          if ((owners.get(secret) ?? marker) !== marker) fail(`${marker} got the ${secret} of ${owners.get(secret)}`);
          owners.set(secret, marker);
        }
      }
    }));
    assert.deepEqual(faults.slice(0, 10), []);
    for (const kept of ["store", "cookie"]) await checkFrontPage(`${server.url}/front/${kept}`);
  });
});
