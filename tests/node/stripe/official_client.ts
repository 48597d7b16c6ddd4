// The official client against the fake, to show that the fake speaks Stripe's protocol. Arguments: PORT KEY EVENT SIGNATURE.
import assert from 'node:assert/strict';
import Stripe from 'stripe';

const [port, key, payload, signature] = process.argv.slice(2);
const onLoopback = { host: '127.0.0.1', port, protocol: 'http', telemetry: false } as const;
const stripe = new Stripe(key, onLoopback);

const all = await stripe.subscriptions.list({ customer: 'cus_1', status: 'all', limit: 2 }).autoPagingToArray({ limit: 99 });
assert.deepEqual(all.map((one) => one.status), ['active', 'canceled', 'canceled']);
assert.equal((await stripe.subscriptions.list({ customer: 'cus_1' })).data.length, 1);
assert.equal((await stripe.subscriptions.retrieve(all[0].id)).items.data[0].price.lookup_key, 'pro_monthly');
assert.equal((await stripe.subscriptionItems.list({ subscription: all[0].id })).data[0].price.id, 'price_1');
await assert.rejects(stripe.subscriptions.list({ customer: 'cus_0' }), { code: 'resource_missing' });
await assert.rejects(new Stripe('sk_test_another', onLoopback).subscriptions.list(), Stripe.errors.StripeAuthenticationError);

const event = { event_name: 'tokens_overage', identifier: 'once', payload: { stripe_customer_id: 'cus_1', value: '5' } };
assert.deepEqual((await stripe.billing.meterEvents.create(event)).payload, event.payload);
await assert.rejects(stripe.billing.meterEvents.create(event), Stripe.errors.StripeInvalidRequestError);

console.log(stripe.webhooks.constructEvent(payload, signature, 'whsec_first').type);
