"""Customers' lives at Stripe, by chance, and what the manual says must come of them."""
import random

PRICES = {"price_pro": "pro", "price_team:team_monthly": "team"}
NEXT = {"incomplete": ["active", "incomplete_expired"], "trialing": ["active", "past_due", "paused", "canceled"],
        "active": ["active", "past_due", "canceled"], "past_due": ["active", "unpaid", "canceled"],
        "unpaid": ["active", "canceled"], "paused": ["active", "canceled"]}
LIVE = ("trialing", "active", "past_due")
FAR_AHEAD = 4_000_000_000


class Life:
    """One customer. Each step changes one subscription, and a sync sees only where the steps have led."""

    def __init__(self, chance: random.Random, number: int) -> None:
        self.chance, self.customer, self.slug = chance, f"cus_{number}", f"tenant-{number}"
        self.subscriptions: dict[str, dict] = {}
        self.possible = {("trial", "starter", False)}  # Status, plan, and whether a freeze is scheduled.

    def step(self) -> dict:
        changeable = [one for one in self.subscriptions.values() if one["status"] in NEXT]
        if not changeable or self.chance.random() < 0.1:
            one: dict = {"id": f"sub_{self.customer}_{len(self.subscriptions)}", "customer": self.customer,
                         "status": self.chance.choice(["incomplete", "trialing", "active"]), "trial_end": FAR_AHEAD}
            self.subscriptions[one["id"]] = one
        else:
            one = self.chance.choice(changeable)
            # An ended one that is paid and falls behind again unseen cannot be told from one that was never paid.
            choices = [status for status in NEXT[one["status"]] if status != "past_due" or not one.get("has_ended")]
            one["status"] = self.chance.choice(choices)
            one["has_ended"] = one.get("has_ended") or one["status"] in ("unpaid", "paused")
        one["prices"] = [self.chance.choice(list(PRICES)), "price_metered"]
        one["cancel_at"] = FAR_AHEAD if self.chance.random() < 0.2 else None
        self._look(is_certain=False)
        return {name: value for name, value in one.items() if name != "has_ended"}

    def live(self) -> list[dict]:
        return [one for one in self.subscriptions.values() if one["status"] in LIVE]

    def disagrees(self) -> bool:
        return len({one["prices"][0] for one in self.live()}) > 1

    def sync(self) -> None:
        self._look(is_certain=True)

    def _look(self, is_certain: bool) -> None:
        """Whether a server saw a passing state is up to chance, so more than one outcome can be right."""
        live = self.live()
        if self.disagrees():
            after = {(status, plan, ends and all(one["cancel_at"] for one in live))
                     for status, plan, ends in self.possible}
        elif live:
            status = "trial" if all(one["status"] == "trialing" for one in live) else "active"
            after = {(status, PRICES[live[0]["prices"][0]], all(one["cancel_at"] for one in live))}
        else:
            after = {(status if plan == "starter" else "frozen", plan, False) for status, plan, _ in self.possible}
        self.possible = after if is_certain else self.possible | after
