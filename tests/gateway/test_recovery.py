"""The two windows between the journal and the outbound store. Each test stops one write, and starts again."""

import shutil

import pytest

from config.errors import BadInput
from config.sessions import SessionSettings
from gateway.fix.codec.encode import Reporter
from gateway.store.outbound import OutboundStore
from matching.commands import BreakTrade, CorrectTrade
from tests.support.fix import pick
from tests.support.gateway import Lab, new_engine

KEEPS_ORDERS = {"cancel_on_disconnect": False}


class Journal:
    """Holds commands as the real one does, until it is full."""

    def __init__(self):
        self.commands, self.full = [], False

    def write(self, commands, events):
        if self.full:
            raise OSError("no space left")
        self.commands += commands

    def restart(self, store_dir, other=None, **settings):
        engine = new_engine([SessionSettings(comp_id=name) for name in "AB"])
        events = [event for time, command in self.commands for event in engine.apply(time, command)]
        self.full = False
        return Lab(A=settings, B=other or {}, store_dir=store_dir, journal=self, engine=engine, recovered=events)


def kill(lab, store_dir, journal):
    """What would be on disk if the process died now."""
    left = Journal()
    left.commands = list(journal.commands)
    return left, lab.call(shutil.copytree, store_dir, store_dir.with_name(f"{store_dir.name}-left"))


def test_a_quiet_restart_keeps_the_numbers_and_cancels_on_disconnect(tmp_path):
    journal = Journal()
    with journal.restart(tmp_path / "fix") as lab:
        client = lab.client()
        client.order("live", "buy", 100, "10.00")
        client.send("0")
        client.send("1", "112=after|")
        client.read()
        left, store = kill(lab, tmp_path / "fix", journal)
    with left.restart(store) as lab:
        back = lab.client(seq=client.seq)
        assert back.logon["34"] == "6"
        assert [pick(report, "34 11 150 57 97") for report in back.ask("2", "7=5|16=5|")] == [
            "34=5 11=live 150=4 57=0001"
        ]
        assert "2" not in [message["35"] for message in back.received]


@pytest.mark.parametrize(("most", "left_open"), [(2, 0), (1, 2)])
def test_a_shutdown_leaves_too_many_cancels_to_the_restart(tmp_path, monkeypatch, most, left_open):
    monkeypatch.setattr("gateway.gateway.MAX_CANCELLED_AT_SHUTDOWN", most)
    journal = Journal()
    with journal.restart(tmp_path) as lab:
        client = lab.client()
        client.order("first", "buy", 100, "10.00")
        client.order("second", "buy", 100, "10.00")
        lab.run(lab.gateway.stop())
        assert lab.engine.open_orders("A") == left_open
    with journal.restart(tmp_path) as lab:
        assert lab.engine.open_orders("A") == 0


@pytest.mark.parametrize("after_a_reset", [False, True])
def test_a_request_that_quickfix_counted_but_the_journal_lost_is_asked_for_again(tmp_path, after_a_reset):
    journal = Journal()
    with journal.restart(tmp_path, **KEEPS_ORDERS) as lab:
        client = lab.client()
        client.order("kept", "buy", 100, "10.00")
        if after_a_reset:
            client.logout()
            client = lab.client(logon="108=30|141=Y|")
        journal.full, lost = True, client.seq
        client.send("D", client.order_body("lost", "buy", 100, "10.00"))
        assert pick(client.read(), "35 58") == "35=5 58=trading has stopped: no space left"
        client.logout()
    with journal.restart(tmp_path, **KEEPS_ORDERS) as lab:
        back = lab.client(seq=client.seq)
        assert pick(back.read(), "35 7") == f"35=2 7={lost}"
        back.resend("D", back.order_body("lost", "buy", 100, "10.00"), lost)
        back.resend("4", f"123=Y|36={back.seq}|", lost + 1)
        assert [pick(answer, "11 150") for answer in back.settle()] == ["11=lost 150=8"]
        assert lab.session().open_orders == 1


def test_a_journalled_request_that_has_no_answer_yet_is_not_asked_for_again(tmp_path):
    journal = Journal()
    with journal.restart(tmp_path / "fix", **KEEPS_ORDERS) as lab:
        client = lab.client()
        lab.quote("10.00", "10.01")
        client.order("routed", "buy", 100, "10.01", extra="9303=R|9400=ROUX|")
        client.send("F", "11=waits|41=routed|")
        client.send("1", "112=after|")
        assert client.read()["35"] == "0"
        left, store = kill(lab, tmp_path / "fix", journal)
    with left.restart(store, **KEEPS_ORDERS) as lab:
        assert lab.session().next_in == client.seq


def fill_the_disk(patch):
    def fail(store, write):
        raise OSError("the disk is full")

    patch.setattr(OutboundStore, "write", fail)


def test_a_batch_that_was_journalled_but_not_stored_is_answered_at_the_restart(tmp_path, monkeypatch):
    journal = Journal()
    with journal.restart(tmp_path, KEEPS_ORDERS, **KEEPS_ORDERS) as lab, monkeypatch.context() as patch:
        buyer, seller = lab.client("A"), lab.client("B")
        buyer.order("rests", "buy", 100, "10.00")
        fill_the_disk(patch)
        seller.send("D", seller.order_body("hits", "sell", 100, "10.00"))
        assert seller.read_to_close() == buyer.read_to_close() == []  # a Logout would use a number that is not stored
        assert str(lab.core.failure) == "the disk is full"
    with journal.restart(tmp_path, KEEPS_ORDERS, **KEEPS_ORDERS) as lab:
        assert lab.session("B").next_in == seller.seq
        assert (resent(lab, buyer), resent(lab, seller)) == (["11=rests 150=2"], ["11=hits 150=0", "11=hits 150=2"])


@pytest.mark.parametrize("journalled", [False, True])
def test_a_request_is_told_from_one_with_its_number_before_a_reset(tmp_path, monkeypatch, journalled):
    journal = Journal()
    with journal.restart(tmp_path, **KEEPS_ORDERS) as lab, monkeypatch.context() as patch:
        client = lab.client()
        client.send("D", client.order_body("before", "buy", 100, "10.00"))
        client.logout()
        client = lab.client(logon="108=30|141=Y|")
        fill_the_disk(patch)
        journal.full = not journalled
        client.send("D", client.order_body("after", "buy", 100, "10.00"))
        client.read_to_close()
    with journal.restart(tmp_path, **KEEPS_ORDERS) as lab:
        assert (lab.session().next_in, lab.session().open_orders) == ((3, 2) if journalled else (2, 1))


def test_a_session_reject_is_stored_before_the_requests_behind_it_are_journalled(tmp_path, monkeypatch):
    journal, write = Journal(), Journal.write

    def then_die(self, commands, events):
        write(self, commands, events)
        fill_the_disk(monkeypatch)

    with journal.restart(tmp_path, **KEEPS_ORDERS) as lab:
        client = lab.client()
        monkeypatch.setattr(Journal, "write", then_die)
        good = client.order_body("good", "buy", 100, "10.00")
        client.socket.sendall(client.encode("D", "11=bad|38=x|") + client.encode("D", good))
        client.read_to_close()
    monkeypatch.undo()
    with journal.restart(tmp_path, **KEEPS_ORDERS) as lab:
        again = lab.client(seq=client.seq).ask("2", "7=1|16=0|")
        assert [pick(answer, "35 45 11") for answer in again] == ["35=3 45=2", "35=8 11=good"]


def stop_at_a_report_that_cannot_be_written(tmp_path, monkeypatch):
    """B sells into A's bid, and only A's fill is at fault. The fault stays until `monkeypatch` is undone."""
    journal, original = Journal(), Reporter.encode

    def fail_at_the_fill(self, subject):
        body = original(self, subject)
        if "11=rests" in str(body) and "150=2" in str(body):
            raise ValueError("a fault of ours")
        return body

    with journal.restart(tmp_path, KEEPS_ORDERS, **KEEPS_ORDERS) as lab:
        buyer, seller = lab.client("A"), lab.client("B")
        buyer.order("rests", "buy", 100, "10.00")
        monkeypatch.setattr(Reporter, "encode", fail_at_the_fill)
        seller.send("D", seller.order_body("hits", "sell", 100, "10.00"))
        for client in (seller, buyer):
            assert client.read_type("5")["58"] == "trading has stopped: a report could not be written"
            client.close()
    return lambda: journal.restart(tmp_path, KEEPS_ORDERS, **KEEPS_ORDERS), buyer, seller


def resent(lab, client):
    return [pick(m, "11 150") for m in lab.client(client.comp_id, seq=client.seq).ask("2", "7=1|16=0|") if "97" in m]


def test_a_report_that_cannot_be_written_stops_trading_and_comes_after_the_restart(tmp_path, monkeypatch):
    restart, buyer, seller = stop_at_a_report_that_cannot_be_written(tmp_path, monkeypatch)
    monkeypatch.undo()
    with restart() as lab:
        assert (resent(lab, buyer), resent(lab, seller)) == (["11=rests 150=2"], ["11=hits 150=0", "11=hits 150=2"])


def test_a_report_that_still_cannot_be_written_is_left_out_only_by_choice(tmp_path, monkeypatch):
    restart, buyer, seller = stop_at_a_report_that_cannot_be_written(tmp_path, monkeypatch)
    with pytest.raises(BadInput, match=r"000000004 to A still cannot be written.*--accept-differences"), restart():
        pass
    lab = restart()
    lab.may_drop_reports = True
    with lab:
        assert (resent(lab, buyer), resent(lab, seller)) == ([], ["11=hits 150=0", "11=hits 150=2"])


def test_drop_copies_go_on_counting_replaces(tmp_path):
    journal, drop = Journal(), {"kind": "order_drop", "firm": "A"}
    with journal.restart(tmp_path, drop, **KEEPS_ORDERS) as lab:
        client = lab.client()
        client.order("first", "buy", 100, "10.00")
        client.replace("second", "first", "38=90|")
    with journal.restart(tmp_path, drop, **KEEPS_ORDERS) as lab:
        copies = lab.client("B")
        lab.client(seq=client.seq).replace("third", "second", "38=80|")
        assert pick(copies.read(), "11 9617") == "11=third 9617=02"


@pytest.mark.parametrize(("told", "totals"), [(True, "14=200 6=10.02"), (False, "14=300 6=10.00")])
def test_standard_totals_follow_the_busts_and_corrections_sent_before_a_restart(tmp_path, told, totals):
    journal, standard = Journal(), {"standard_tags": True, "send_trade_breaks": told}
    drop = {"kind": "drop", "firm": "A"} | standard
    with journal.restart(tmp_path, drop, **standard, **KEEPS_ORDERS) as lab:
        client = lab.client()
        client.order("rests", "buy", 400, "10.00")
        first, second = (client.order(name, "sell", 100, "10.00")[-1] for name in "ab")
        lab.execute(BreakTrade(int(first["17"], 36)))
        lab.execute(CorrectTrade(int(second["17"], 36), 100_400))
        client.settle()
    with journal.restart(tmp_path, drop, **standard, **KEEPS_ORDERS) as lab:
        copies = lab.client("B")
        reports = lab.client(seq=client.seq).order("c", "sell", 100, "10.00") + copies.settle()
        assert [pick(report, "14 6") for report in reports if report["11"] == "rests"] == [totals] * 2


@pytest.mark.parametrize(("standard", "source"), [(False, "9688"), (True, "115")])
def test_a_drop_copy_that_was_not_stored_comes_after_the_restart(tmp_path, monkeypatch, standard, source):
    journal, drop = Journal(), {"kind": "order_drop", "firm": "A", "standard_tags": standard}
    with journal.restart(tmp_path, drop, **KEEPS_ORDERS) as lab, monkeypatch.context() as patch:
        client = lab.client()
        client.send("D", client.order_body("stored", "buy", 100, "10.00"))
        client.read()
        fill_the_disk(patch)
        client.send("D", client.order_body("owed", "buy", 100, "10.00"))
        client.read_to_close()
    with journal.restart(tmp_path, drop, **KEEPS_ORDERS) as lab:
        copies = lab.client("B").ask("2", "7=1|16=0|")
        assert [pick(copy, f"11 {source} 43 97") for copy in copies] == [
            f"11=stored {source}=A 43=Y",
            f"11=owed {source}=A 43=Y 97=Y",
        ]


@pytest.mark.parametrize(("keys", "logon"), [({}, "108=30|141=Y|"), ({"reset_on_logon": True}, "108=30|")])
def test_what_was_sent_before_the_numbers_restarted_is_never_resent(tmp_path, keys, logon):
    journal = Journal()
    with journal.restart(tmp_path, **keys, **KEEPS_ORDERS) as lab:
        client = lab.client()
        client.order("old", "buy", 100, "10.00")
        client.logout()
        client = lab.client(logon=logon)
        lab.call(lab.gateway.set_sequence, "A", next_out=10)
    with journal.restart(tmp_path, **KEEPS_ORDERS) as lab:
        back = lab.client(seq=client.seq)
        assert back.ask("2", "7=1|16=0|") == []
        assert [pick(message, "35 34 36") for message in back.received[:2]] == ["35=A 34=10", "35=4 34=1 36=11"]


def test_a_session_whose_version_has_changed_starts_again(tmp_path):
    journal = Journal()
    with journal.restart(tmp_path, **KEEPS_ORDERS) as lab:
        lab.client().order("old", "buy", 100, "10.00")
    with journal.restart(tmp_path, fix_version="4.4", **KEEPS_ORDERS) as lab:
        assert (lab.session().next_in, lab.session().next_out, lab.session().open_orders) == (1, 1, 1)


def test_with_fsync_nothing_leaves_before_the_disk_has_it(tmp_path, monkeypatch):
    synced = [b""]
    monkeypatch.setattr(
        "config.runtime.records.flush_to_disk", lambda _: synced.append((tmp_path / "00000001.messages").read_bytes())
    )
    with Lab(store_dir=tmp_path, fsync=True) as lab:
        on_disk = []
        lab.gateway.taps.append(lambda event: event.kind == "out" and on_disk.append(event.data in synced[-1]))
        lab.client().order("safe", "buy", 100, "10.00")
        assert lab.call(list, on_disk) == [False, True, True]  # of a Logon only the number is kept
