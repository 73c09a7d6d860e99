"""The reference client with one mistake each, to show what `sandbook certify` catches.

python examples/faulty_clients.py CountsDuplicateFills
"""

import sys
from decimal import Decimal

from reference_client import Client, argument_parser, fields_of, main


class OmitsSubIds(Client):
    caught_by = 101

    def add_sub_ids(self, message):
        message.getHeader().setField(57, "TEST")


class EchoesWrongTestId(Client):
    caught_by = 103

    def toAdmin(self, message, session_id):
        super().toAdmin(message, session_id)
        if message.isSetField(112):
            message.setField(112, "TEST")


class IgnoresGaps(Client):
    """QuickFIX always asks for a gap, so the request is turned into a Heartbeat and the message given up."""

    caught_by = 104

    def toAdmin(self, message, session_id):
        super().toAdmin(message, session_id)
        if (fields := fields_of(message))[35] == "2":
            message.getHeader().setField(35, "0")
            message.removeField(7)
            message.removeField(16)
            self.session.setNextTargetMsgSeqNum(int(fields[7]) + 1)


class ResetsAtEveryLogon(Client):
    caught_by = 112

    def toAdmin(self, message, session_id):
        self.has_logged_on = False
        super().toAdmin(message, session_id)


class OmitsCapacity(Client):
    caught_by = 201

    def order_tags(self, terms):
        return {tag: value for tag, value in super().order_tags(terms).items() if tag != 47}


class MarksShortsAsLong(Client):
    caught_by = 203

    def order_tags(self, terms):
        return super().order_tags(terms | {"side": terms["side"].replace("short", "sell")})


class SendsLocalExpireTime(Client):
    caught_by = 213

    def order_tags(self, terms):
        if "expire_time" in terms:
            terms = terms | {"expire_time": terms["expire_time"][:19] + "+00:00"}
        return super().order_tags(terms)


class ReusesClOrdIds(Client):
    """Takes up the ClOrdID of an order that has ended, which the exchange itself allows."""

    caught_by = 221

    def next_id(self):
        ended = (cl_ord_id for cl_ord_id, order in list(self.orders.items()) if not order.leaves)
        return next(ended, None) or super().next_id()


class RoundsPricesToCents(Client):
    caught_by = 304

    def on_fill(self, order, exec_id, shares, price):
        super().on_fill(order, exec_id, shares, price.quantize(Decimal("0.01")))


class CancelsStaleIds(Client):
    caught_by = 310

    def on_execution(self, order, report):
        original = order.cl_ord_id
        super().on_execution(order, report)
        order.cl_ord_id = original


class DropsFillsWhileCancelling(Client):
    caught_by = 311

    def cancel(self, order):
        del self.orders[order.cl_ord_id]
        super().cancel(order)


class AssumesReplacesSucceed(Client):
    caught_by = 315

    def send(self, msg_type, order, tags):
        super().send(msg_type, order, tags)
        if msg_type == "G":
            order.cl_ord_id = tags[11]


class IgnoresUnsolicitedCancels(Client):
    caught_by = 316

    def on_execution(self, order, report):
        if report[150] != "4" or 41 in report:
            super().on_execution(order, report)


class IgnoresBusts(Client):
    caught_by = 318

    def on_bust_or_correction(self, order, report): ...


class CountsDuplicateFills(Client):
    caught_by = 320

    def is_repeat(self, report):
        return False

    def on_fill(self, order, exec_id, shares, price):
        before, _ = order.fills.get(exec_id, (0, price))
        super().on_fill(order, exec_id, before + shares, price)


VARIANTS = {variant.__name__: variant for variant in Client.__subclasses__()}

if __name__ == "__main__":
    parser = argument_parser()
    parser.description = __doc__.splitlines()[0]
    parser.add_argument("variant", choices=VARIANTS)
    options = parser.parse_args()
    sys.exit(main(options, VARIANTS[options.variant]))
