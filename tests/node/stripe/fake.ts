// Stripe's API on loopback, as far as tenantctl uses it. Tests steer it under /control/. Arguments: PORT KEY.
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import Stripe from 'stripe';
import { Account, type Edit, Refusal } from './account.js';

/** It strikes the next `times` requests whose URL or body has `match`. */
interface Fault {
  match: string;
  times: number;
  /** Whether the request takes effect first. */
  acts?: boolean;
  /** In seconds, between the effect and the answer. */
  delay?: number;
  status?: number;
  body?: unknown;
  cut?: boolean;
  retryAfter?: number;
}

const [port, key] = process.argv.slice(2);
const account = new Account();
let faults: Fault[] = [];
const requests: string[] = [];

function respond(response: ServerResponse, status: number, body: unknown): void {
  response.writeHead(status, { 'Content-Type': 'application/json' }).end(JSON.stringify(body, null, 2));
}

function serve(request: IncomingMessage, url: URL, body: string): unknown {
  if (request.headers.authorization !== `Bearer ${key}`) {
    throw new Refusal(401, `Invalid API Key provided: ${request.headers.authorization}`);
  }
  if (request.headers['stripe-version'] !== Stripe.API_VERSION) {
    throw new Refusal(400, `These types are of the version ${Stripe.API_VERSION}.`);
  }
  const form = Object.fromEntries(request.method === 'POST' ? new URLSearchParams(body) : url.searchParams);
  const paging = { limit: form.limit ? Number(form.limit) : undefined, starting_after: form.starting_after };
  const route = `${request.method} ${url.pathname}`;
  if (route === 'GET /v1/subscriptions') {
    return account.list({ ...paging, customer: form.customer, status: form.status });
  }
  if (route === 'GET /v1/subscription_items') {
    return account.listItems({ ...paging, subscription: form.subscription });
  }
  if (route.startsWith('GET /v1/subscriptions/')) {
    return account.retrieve(decodeURIComponent(url.pathname.split('/')[3]));
  }
  if (route === 'POST /v1/billing/meter_events') {
    return account.record({
      event_name: form.event_name,
      identifier: form.identifier,
      timestamp: form.timestamp ? Number(form.timestamp) : undefined,
      payload: { stripe_customer_id: form['payload[stripe_customer_id]'], value: form['payload[value]'] },
    });
  }
  throw new Refusal(404, `Unrecognized request URL (${route}).`);
}

function answer(request: IncomingMessage, url: URL, body: string): [number, unknown] {
  try {
    return [200, serve(request, url, body)];
  } catch (error) {
    if (!(error instanceof Refusal)) {
      throw error;
    }
    return [error.status, { error: { type: 'invalid_request_error', message: error.message, code: error.code } }];
  }
}

function control(command: string, body: string): unknown {
  const given = JSON.parse(body);
  switch (command) {
    case 'edit':
      return (given as Edit[]).map((edit) => JSON.stringify(account.edit(edit), null, 2));
    case 'sign':
      return Stripe.webhooks.generateTestHeaderString(given);
    case 'add-customer':
      return account.addCustomer(given);
    case 'delete-customer':
      return account.deleteCustomer(given);
    case 'largest-page':
      return (account.largestPage = given);
    case 'faults':
      return (faults = given);
    case 'meter-events':
      return account.meterEvents;
    case 'requests':
      return requests;
    default:
      throw new Error(`no command ${command}`);
  }
}

async function handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
  const url = new URL(request.url ?? '', 'http://127.0.0.1');
  const body = await text(request);
  if (url.pathname.startsWith('/control/')) {
    return respond(response, 200, control(url.pathname.split('/')[2], body) ?? null);
  }
  const line = `${request.url} ${body}`;
  requests.push(line);
  const fault = faults.find((one) => one.times > 0 && line.includes(one.match));
  if (!fault) {
    return respond(response, ...answer(request, url, body));
  }
  fault.times -= 1;
  // A copy, so that a slow answer has what was true when it was asked for.
  const [status, result] = fault.acts ? structuredClone(answer(request, url, body)) : [500, { error: { message: 'A fault.' } }];
  await sleep((fault.delay ?? 0) * 1000);
  if (fault.retryAfter) {
    response.setHeader('Retry-After', fault.retryAfter);
  }
  if (fault.cut) {
    response.destroy();
  } else {
    respond(response, fault.status ?? status, fault.body ?? result);
  }
}

// A client that is killed leaves a request half read.
createServer((request, response) => void handle(request, response).catch(() => response.destroy()))
  .listen(Number(port), '127.0.0.1');
