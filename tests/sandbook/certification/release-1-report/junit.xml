<?xml version='1.0' encoding='utf-8'?>
<testsuites name="certification of BROKER1" tests="79" failures="1" errors="0" skipped="77" time="1.377">
  <testsuite name="certification of BROKER1" tests="79" failures="1" errors="0" skipped="77" time="1.377">
    <testcase classname="certification.session" name="101 Logon, with CompIDs and SubIDs" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.session" name="102 Heartbeats when idle" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.session" name="103 Answer a TestRequest" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.session" name="104 Recover a gap in the exchange's messages" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.session" name="105 Ignore a garbled message, and ask for it again" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.session" name="106 Fill a gap in the client's messages" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.session" name="107 Drop a message that comes twice under one number" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.session" name="108 Read a message that is split across packets" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.session" name="109 Test a silent exchange" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.session" name="110 Log out, and on again the same day" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.session" name="111 Answer the exchange's Logout" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.session" name="112 Reconnect without a reset" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.session" name="113 Collect the cancels that a disconnect caused" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="201 Buy" time="1.118">
      <system-out>The order has Side (54) of 1 and every mandatory tag, which are 11, 38, 40, 47, 54, 55 and 60.
             prompt     Log on.
19:39:15.345 connect    127.0.0.1
19:39:15.345 client     8=FIX.4.2|9=87|35=A|34=1|49=BROKER1|50=DESK|52=20261224-19:39:15.342|56=EDGX|57=TEST|98=0|108=5|141=Y|10=220|
19:39:15.346 exchange   8=FIX.4.2|9=87|35=A|34=1|49=EDGX|50=TEST|52=20261224-19:39:15.346|56=BROKER1|57=DESK|98=0|108=5|141=Y|10=224|
19:39:16.347 exchange   8=FIX.4.2|9=70|35=0|34=2|49=EDGX|50=TEST|52=20261224-19:39:16.347|56=BROKER1|57=DESK|10=178|
             prompt     Send order A: buy 100 ZVZZT at 10.00.
19:39:16.351 client     8=FIX.4.2|9=147|35=D|34=2|49=BROKER1|50=DESK|52=20261224-19:39:16.351|56=EDGX|57=TEST|11=141156-1|38=100|40=2|44=10.00|47=A|54=1|55=ZVZZT|60=20261224-19:39:16.350|10=198|
19:39:16.352 exchange   8=FIX.4.2|9=253|35=8|34=3|49=EDGX|50=TEST|52=20261224-19:39:16.352|56=BROKER1|57=DESK|6=0|11=141156-1|14=0|17=000000001|20=0|31=0|32=0|37=100000000001|38=100|39=0|40=2|44=10.00|47=A|54=1|55=ZVZZT|59=0|60=20261224-15:00:00.003|150=0|151=100|9690=10.00|9691=10.00|9730=A|10=072|</system-out>
    </testcase>
    <testcase classname="certification.orders" name="202 Sell" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="203 Sell short" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="204 Sell short exempt" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="205 Agency capacity" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="206 Principal capacity" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="207 Riskless principal capacity" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="208 Day" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="209 Good till cancel, which Cboe handles as Day" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="210 Immediate or cancel" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="211 Fill or kill" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="212 Good till the end of the post-market (GTX)" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="213 Good till a time (GTD)" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="214 Regular hours only (RHO)" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="215 Pre-market to the close (PRE)" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="216 Pre-market to the end of the post-market (PTX)" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="217 Pre-market to a time (PTD)" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="218 Market order" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="219 A symbol with a suffix" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="220 A price below $1.00" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="221 ClOrdID rules" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="222 A rejected order" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.orders" name="223 An order over the rate limit" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="301 Partial fill" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="302 Full fill" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="303 Fills at several prices" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="304 Sub-penny fill" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="305 Routed fill" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="306 Cancel" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="307 Replace up" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="308 Replace down, after a partial fill" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="309 A chain of replaces" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="310 Cancel after a replace" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="311 A fill beats a cancel, which is rejected" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="312 A partial fill beats a cancel" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="313 A fill beats a replace, which is rejected" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="314 A partial fill beats a replace" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="315 Cancel reject that leaves the order open" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="316 Unsolicited cancel" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="317 Restatement" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="318 Trade bust" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="319 Price correction" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="320 A fill that is reported twice" time="0.259">
      <failure message="Order Q has OrderQty (38) = 400; expected 200, the shares filled on order A.">Order Q has OrderQty (38) = 400; expected 200, the shares filled on order A.
             prompt     Send order A: buy 500 ZVZZT at 10.00.
19:39:16.357 client     8=FIX.4.2|9=147|35=D|34=3|49=BROKER1|50=DESK|52=20261224-19:39:16.357|56=EDGX|57=TEST|11=141156-2|38=500|40=2|44=10.00|47=A|54=1|55=ZVZZT|60=20261224-19:39:16.357|10=217|
19:39:16.358 exchange   8=FIX.4.2|9=253|35=8|34=5|49=EDGX|50=TEST|52=20261224-19:39:16.358|56=BROKER1|57=DESK|6=0|11=141156-2|14=0|17=000000003|20=0|31=0|32=0|37=100000000002|38=500|39=0|40=2|44=10.00|47=A|54=1|55=ZVZZT|59=0|60=20261224-15:00:00.009|150=0|151=500|9690=10.00|9691=10.00|9730=A|10=098|
19:39:16.359 exchange   8=FIX.4.2|9=279|35=8|34=6|49=EDGX|50=TEST|52=20261224-19:39:16.359|56=BROKER1|57=DESK|6=10.00|11=141156-2|14=200|17=000000005|20=0|31=10.00|32=200|37=100000000002|38=500|39=1|40=2|44=10.00|47=A|54=1|55=ZVZZT|59=0|60=20261224-15:00:00.010|150=1|151=300|382=1|375=EDGX|9621=-0.32000|9730=A|9882=Y|10=176|
19:39:16.360 exchange   8=FIX.4.2|9=284|35=8|34=7|49=EDGX|50=TEST|52=20261224-19:39:16.360|56=BROKER1|57=DESK|97=Y|6=10.00|11=141156-2|14=200|17=000000005|20=0|31=10.00|32=200|37=100000000002|38=500|39=1|40=2|44=10.00|47=A|54=1|55=ZVZZT|59=0|60=20261224-15:00:00.010|150=1|151=300|382=1|375=EDGX|9621=-0.32000|9730=A|9882=Y|10=172|
             prompt     Send order Q: buy ZVZZT at 9.00. Its quantity is the shares filled on order A, by your own records.
19:39:16.362 client     8=FIX.4.2|9=146|35=D|34=4|49=BROKER1|50=DESK|52=20261224-19:39:16.362|56=EDGX|57=TEST|11=141156-3|38=400|40=2|44=9.00|47=A|54=1|55=ZVZZT|60=20261224-19:39:16.362|10=169|
19:39:16.363 exchange   8=FIX.4.2|9=250|35=8|34=8|49=EDGX|50=TEST|52=20261224-19:39:16.363|56=BROKER1|57=DESK|6=0|11=141156-3|14=0|17=000000007|20=0|31=0|32=0|37=100000000004|38=400|39=0|40=2|44=9.00|47=A|54=1|55=ZVZZT|59=0|60=20261224-15:00:00.014|150=0|151=400|9690=9.00|9691=9.00|9730=A|10=231|</failure>
    </testcase>
    <testcase classname="certification.life_cycle" name="321 Halt and re-opening" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.life_cycle" name="322 A slow acknowledgement" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.reserve" name="401 Reserve order" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.reserve" name="402 Random refills" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.hidden" name="411 Hidden order" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.hidden" name="412 Minimum quantity" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.post_only" name="421 Post Only" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.post_only" name="422 Post Only that would remove" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.pegs" name="431 MidPoint Peg" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.pegs" name="432 Primary Peg with an offset" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.pegs" name="433 Market Peg with a limit" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.mdo" name="441 MidPoint Discretionary Order" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.mdo" name="442 MDO with Quote Depletion Protection" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.discretion" name="451 Discretionary Range" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.retail" name="461 Retail Order" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.retail" name="462 Retail Priority Order" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.retail" name="463 Attribution" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.routing" name="471 Book Only" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.routing" name="472 A routing strategy" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.routing" name="473 Destination Specific" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.routing" name="474 Intermarket sweep" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.self_trade" name="481 Self-trade prevention cancels the oldest" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
    <testcase classname="certification.self_trade" name="482 Self-trade prevention decrements" time="0.000">
      <skipped message="Not chosen with --case." />
    </testcase>
  </testsuite>
</testsuites>