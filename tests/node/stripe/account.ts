// What a Stripe account holds, in the official package's types. Only the fields that tenantctl could need are there.
import type Stripe from 'stripe';

type Price = Pick<Stripe.Price, 'id' | 'object' | 'lookup_key' | 'unit_amount' | 'livemode'>
  & { recurring: Pick<Stripe.Price.Recurring, 'interval' | 'usage_type'> };

export type Item = Pick<Stripe.SubscriptionItem, 'id' | 'object' | 'subscription' | 'current_period_end'> & { price: Price };

export type Subscription = Pick<Stripe.Subscription, 'id' | 'object' | 'customer' | 'status' | 'livemode' | 'start_date'
  | 'billing_cycle_anchor' | 'trial_end' | 'cancel_at' | 'cancel_at_period_end' | 'metadata'> & { items: Stripe.ApiList<Item> };

export type Event = Pick<Stripe.Event, 'id' | 'object' | 'type' | 'created' | 'livemode'> & { data: { object: Subscription } };

/** What a test says of a subscription. A price is `ID` or `ID:LOOKUP_KEY`, and is metered if its id says so. */
export type Edit = Pick<Subscription, 'id'> & Partial<Omit<Subscription, 'items'>> & { prices?: string[] };

const itemsInSubscription = 10;

export const now = (): number => Math.floor(Date.now() / 1000);

export class Refusal extends Error {
  constructor(readonly status: number, message: string, readonly code?: string) {
    super(message);
  }
}

function itemOf(subscription: string, price: string, index: number): Item {
  const [id, lookupKey] = price.split(':');
  return {
    id: `si_${subscription}_${index}`,
    object: 'subscription_item',
    subscription,
    current_period_end: now() + 30 * 86400,
    price: {
      id,
      object: 'price',
      lookup_key: lookupKey ?? null,
      unit_amount: 2000,
      livemode: false,
      recurring: { interval: 'month', usage_type: id.includes('metered') ? 'metered' : 'licensed' },
    },
  };
}

export class Account {
  readonly meterEvents: Stripe.Billing.MeterEvent[] = [];
  largestPage = 100;
  private readonly subscriptions = new Map<string, Subscription>();
  private readonly items = new Map<string, Item[]>();
  private readonly customers = new Set<string>();
  private readonly identifiers = new Set<string>();
  private events = 0;

  edit({ prices, ...fields }: Edit): Event {
    const before = this.subscriptions.get(fields.id);
    const items = prices?.map((price, index) => itemOf(fields.id, price, index)) ?? this.items.get(fields.id) ?? [];
    const subscription: Subscription = {
      object: 'subscription',
      customer: '',
      status: 'active',
      livemode: false,
      start_date: now(),
      billing_cycle_anchor: now(),
      trial_end: null,
      cancel_at: null,
      cancel_at_period_end: false,
      metadata: {},
      ...before,
      ...fields,
      items: {
        object: 'list',
        data: items.slice(0, itemsInSubscription),
        has_more: items.length > itemsInSubscription,
        url: `/v1/subscription_items?subscription=${fields.id}`,
      },
    };
    this.items.set(fields.id, items);
    this.subscriptions.set(fields.id, subscription);
    this.customers.add(subscription.customer as string);
    const later = subscription.status === 'canceled' ? 'customer.subscription.deleted' : 'customer.subscription.updated';
    return {
      id: `evt_${++this.events}`,
      object: 'event',
      type: before ? later : 'customer.subscription.created',
      created: now(),
      livemode: subscription.livemode,
      data: { object: subscription },
    };
  }

  addCustomer(id: string): void {
    this.customers.add(id);
  }

  /** Its subscriptions end, and can then be had only by their ids or in the list of all. */
  deleteCustomer(id: string): void {
    for (const subscription of this.subscriptions.values()) {
      subscription.status = subscription.customer === id ? 'canceled' : subscription.status;
    }
    this.customers.delete(id);
  }

  retrieve(id: string): Subscription {
    const found = this.subscriptions.get(id);
    if (!found) {
      throw new Refusal(404, `No such subscription: '${id}'`, 'resource_missing');
    }
    return found;
  }

  list(query: Stripe.SubscriptionListParams): Stripe.ApiList<Subscription> {
    if (query.customer !== undefined && !this.customers.has(query.customer)) {
      throw new Refusal(400, `No such customer: '${query.customer}'`, 'resource_missing');
    }
    const matches = (one: Subscription): boolean => (query.customer ?? one.customer) === one.customer
      && (query.status === 'all' || (query.status ? one.status === query.status : one.status !== 'canceled'));
    return this.page('/v1/subscriptions', [...this.subscriptions.values()].reverse().filter(matches), query);
  }

  listItems(query: Stripe.SubscriptionItemListParams): Stripe.ApiList<Item> {
    return this.page('/v1/subscription_items', this.items.get(this.retrieve(query.subscription).id) ?? [], query);
  }

  record(event: Stripe.Billing.MeterEventCreateParams): Stripe.Billing.MeterEvent {
    const { identifier = `made_${this.meterEvents.length}`, timestamp = now(), event_name, payload } = event;
    if (event_name.includes('unknown')) {
      throw new Refusal(400, `No active meter found for event_name "${event_name}".`);
    }
    if (!/^\d+$/.test(payload.value) || !this.customers.has(payload.stripe_customer_id)) {
      throw new Refusal(400, 'The payload must have a customer, and a value that is a whole number.');
    }
    if (timestamp < now() - 35 * 86400 || timestamp > now() + 300 || identifier.length > 100) {
      throw new Refusal(400, 'The timestamp or the identifier is out of range.');
    }
    if (this.identifiers.has(identifier)) {
      throw new Refusal(400, `An event already exists with identifier ${identifier}.`);
    }
    this.identifiers.add(identifier);
    const recorded: Stripe.Billing.MeterEvent = {
      object: 'billing.meter_event', created: now(), livemode: false, identifier, timestamp, event_name, payload,
    };
    this.meterEvents.push(recorded);
    return recorded;
  }

  private page<T extends { id: string }>(url: string, all: T[], query: Stripe.PaginationParams): Stripe.ApiList<T> {
    const start = all.findIndex((one) => one.id === query.starting_after) + 1;
    const end = start + Math.min(query.limit ?? 10, this.largestPage);
    return { object: 'list', data: all.slice(start, end), has_more: end < all.length, url };
  }
}
