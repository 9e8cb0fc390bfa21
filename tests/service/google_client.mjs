// Runs Google's Node client against the daemon, made as the manual says.
// Usage: node google_client.mjs REPLAN MANUAL, with this file in the folder that holds node_modules.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";

const [replan, manual] = process.argv.slice(2);
const INVALID_ARGUMENT = 3;
const DEADLINE_EXCEEDED = 4;

/** Stops on a line, a minute apart; going out and back costs 2 for each. The van comes back empty. */
function request(parent, fields = {}) {
  const tags = ["p0", "p1", "p2", "p3"];
  const shipment = (tag) => ({ label: tag, deliveries: [{ tags: [tag] }], loadDemands: { kg: { amount: 2 } } });
  const rows = tags.map((_, from) => ({ durations: tags.map((_, to) => ({ seconds: 60 * Math.abs(from - to) })) }));
  const model = {
    shipments: tags.slice(1).map(shipment),
    vehicles: [{ startTags: ["p0"], endTags: ["p0"], costPerTraveledHour: 60, loadLimits: { kg: { maxLoad: 10 } } }],
    durationDistanceMatrixSrcTags: tags,
    durationDistanceMatrixDstTags: tags,
    durationDistanceMatrices: [{ rows }],
  };
  return { parent, model, ...fields };
}

function assertSolved(response) {
  const loads = response.routes[0].transitions.map((transition) => Number(transition.vehicleLoads.kg.amount));
  assert.deepEqual(loads, [6, 4, 2, 0]);
  assert.ok(Math.abs(response.metrics.totalCost - 6) < 1e-9);
}

async function check(client, parent) {
  assertSolved((await client.optimizeTours(request(parent)))[0]);

  const invalid = request(parent);
  invalid.model.shipments[0].penaltyCost = -1;
  await assert.rejects(client.optimizeTours(invalid), { code: INVALID_ARGUMENT, message: /penaltyCost/ });
  const hurried = request(parent, { timeout: { nanos: 1e6 } });
  await assert.rejects(client.optimizeTours(hurried), { code: DEADLINE_EXCEEDED });

  const large = request(parent);
  for (const shipment of large.model.shipments) shipment.label += ".".repeat(2 << 20);
  assertSolved((await client.optimizeTours(large))[0]);

  const names = [];
  for (let count = 0; count < 2; count++) {
    const [operation] = await client.optimizeToursLongRunning(request(parent));
    assertSolved((await operation.promise())[0]);
    names.push(operation.name);
  }
  return names.sort();
}

async function clientsOfTheManual(port) {
  const recipe = readFileSync(manual, "utf8").match(/```js\n(.*?)```/s)[1];
  const file = new URL("recipe.mjs", import.meta.url);
  writeFileSync(file, `${recipe.replace("8470", port)}export { overRest, overGrpc };`);
  return await import(file);
}

async function portOf(daemon) {
  for await (const line of createInterface(daemon.stderr)) {
    const port = line.match(/127\.0\.0\.1:(\d+)/)?.[1];
    if (port) return port;
    console.error(line);
  }
  throw new Error("the daemon did not start");
}

assert.equal(process.env.METADATA_SERVER_DETECTION, "none");
const folder = mkdtempSync(join(tmpdir(), "replan-"));
writeFileSync(join(folder, "replan.toml"), 'listen = "127.0.0.1:0"');
const daemon = spawn(replan, ["run", "--config", join(folder, "replan.toml")]);
const ended = once(daemon, "exit");
try {
  const { overRest, overGrpc } = await clientsOfTheManual(await portOf(daemon));
  daemon.stderr.resume();
  for (const [transport, client] of Object.entries({ rest: overRest, grpc: overGrpc })) {
    const parent = `projects/${transport}`;
    const [started, listed] = [await check(client, parent), []];
    for await (const operation of overGrpc.listOperationsAsync(
      { name: parent, pageSize: 1 },
      { autoPaginate: false },
    )) {
      listed.push(operation.name);
    }
    assert.deepEqual(listed, started);
    await client.close();
    console.log(`Google's Node client works over ${transport}`);
  }
} finally {
  daemon.kill();
  await ended;
  rmSync(folder, { recursive: true });
}
