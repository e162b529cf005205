<?xml version="1.0" encoding="utf-8"?>
<nta>
	<declaration>// The links and the environment that every controller is verified in, and the properties that it
// must have. `entrust verify SCENARIO --export FILE` writes them as one network with a controller.

// Milliseconds, and the most steps that a plan can have. Each scenario sets its own.
const int DEADLINE = 2000;
const int LINK = 200;
const int LEASE = 2000;
const int STEPS = 4;

// A message carries one small number, as the index of its channel.
typedef int[0,STEPS] word_t;
const word_t NONE = 0, CURRENT = 1, OTHER = 2;  // the best configuration
const word_t UNCONFIRMED = 0, SAFE = 1, APPLIED = 2;  // how a plan ended

// Every channel broadcasts: as with MQTT, a sender never waits, and what nobody takes is gone.
broadcast chan change, start[word_t], halt[word_t], vouch, done[word_t];  // Monitor
broadcast chan started[word_t], analyse, result[word_t], verdict[word_t];  // Analyzer
broadcast chan decided[word_t], compose, composed[word_t], plan[word_t];  // Planner
broadcast chan planned[word_t], halted[word_t], finish[word_t];  // Executor and the ring
broadcast chan step[word_t], acknowledged[word_t], refused, failsafe, stopped;  // Executor and effectors

// For the environment alone.
broadcast chan apply, stop, lapse, loss, haltLoss;
bool safe = true;  // the effectors are in the failsafe
bool barred = false;  // they entered it during this round
bool complete = false;  // they applied the last step of this round's plan
bool excused = false;  // in this round the failsafe was commanded, or the halt was lost</declaration>
	<template>
		<name>World</name>
		<declaration>// Anything that calls for an analysis, at any time. The Monitor hears of the first change after
// each start; those that follow it are coalesced with it.</declaration>
		<location id="World_Calm" x="0" y="0">
			<name x="-16" y="-36">Calm</name>
		</location>
		<location id="World_Changed" x="238" y="0">
			<name x="210" y="-36">Changed</name>
		</location>
		<init ref="World_Calm"/>
		<transition>
			<source ref="World_Calm"/>
			<target ref="World_Changed"/>
			<label kind="synchronisation" x="95" y="4">change!</label>
		</transition>
		<transition>
			<source ref="World_Changed"/>
			<target ref="World_Calm"/>
			<label kind="synchronisation" x="88" y="72">start[0]?</label>
			<nail x="204" y="68"/>
			<nail x="34" y="68"/>
		</transition>
	</template>
	<template>
		<name>Link</name>
		<parameter>broadcast chan &amp;sent[word_t], broadcast chan &amp;delivered[word_t], broadcast chan &amp;loss</parameter>
		<declaration>// Delivers a message within LINK, or loses it. A repeat, or a message of an earlier round, is
// dropped by its round number before it reaches an automaton.
clock delay;
word_t word = 0;</declaration>
		<location id="Link_Empty" x="0" y="0">
			<name x="-20" y="-36">Empty</name>
		</location>
		<location id="Link_Carrying" x="306" y="0">
			<name x="274" y="-53">Carrying</name>
			<label kind="invariant" x="274" y="-36">delay &lt;= LINK</label>
		</location>
		<location id="Link_Lost" x="153" y="170">
			<name x="137" y="188">Lost</name>
			<committed/>
		</location>
		<init ref="Link_Empty"/>
		<transition>
			<source ref="Link_Empty"/>
			<target ref="Link_Carrying"/>
			<label kind="select" x="87" y="4">w : word_t</label>
			<label kind="synchronisation" x="87" y="21">sent[w]?</label>
			<label kind="assignment" x="87" y="38">word = w, delay = 0</label>
		</transition>
		<transition>
			<source ref="Link_Carrying"/>
			<target ref="Link_Empty"/>
			<label kind="synchronisation" x="100" y="-124">delivered[word]!</label>
			<label kind="assignment" x="100" y="-107">word = 0</label>
			<nail x="238" y="-85"/>
			<nail x="68" y="-85"/>
		</transition>
		<transition>
			<source ref="Link_Carrying"/>
			<target ref="Link_Lost"/>
			<label kind="guard" x="245" y="85">delay == 0</label>
			<label kind="synchronisation" x="245" y="102">loss!</label>
			<label kind="assignment" x="245" y="119">word = 0</label>
		</transition>
		<transition>
			<source ref="Link_Lost"/>
			<target ref="Link_Empty"/>
		</transition>
	</template>
	<template>
		<name>Workers</name>
		<declaration>// The analysis answers at any time, too late perhaps, or never. A failure is the answer NONE.
word_t best = NONE;</declaration>
		<location id="Workers_Idle" x="0" y="0">
			<name x="-16" y="-36">Idle</name>
		</location>
		<location id="Workers_Busy" x="238" y="0">
			<name x="222" y="-36">Busy</name>
		</location>
		<init ref="Workers_Idle"/>
		<transition>
			<source ref="Workers_Idle"/>
			<target ref="Workers_Busy"/>
			<label kind="synchronisation" x="81" y="4">analyse?</label>
			<label kind="assignment" x="81" y="21">best = NONE</label>
		</transition>
		<transition>
			<source ref="Workers_Busy"/>
			<target ref="Workers_Idle"/>
			<label kind="select" x="39" y="89">found : int[NONE,OTHER]</label>
			<label kind="synchronisation" x="39" y="106">result[found]!</label>
			<label kind="assignment" x="39" y="123">best = found</label>
			<nail x="204" y="85"/>
			<nail x="34" y="85"/>
		</transition>
		<transition>
			<source ref="Workers_Idle"/>
			<target ref="Workers_Idle"/>
			<label kind="select" x="-160" y="-24">w : word_t</label>
			<label kind="synchronisation" x="-160" y="-7">verdict[w]?</label>
			<label kind="assignment" x="-160" y="10">best = NONE</label>
			<nail x="-68" y="-34"/>
			<nail x="-68" y="34"/>
		</transition>
	</template>
	<template>
		<name>Composer</name>
		<declaration>// Orders the steps to another configuration: at least one, at most one for each knob.</declaration>
		<location id="Composer_Idle" x="0" y="0">
			<name x="-16" y="-36">Idle</name>
		</location>
		<location id="Composer_Busy" x="238" y="0">
			<name x="222" y="-36">Busy</name>
			<committed/>
		</location>
		<init ref="Composer_Idle"/>
		<transition>
			<source ref="Composer_Idle"/>
			<target ref="Composer_Busy"/>
			<label kind="synchronisation" x="91" y="4">compose?</label>
		</transition>
		<transition>
			<source ref="Composer_Busy"/>
			<target ref="Composer_Idle"/>
			<label kind="select" x="63" y="72">n : int[1,STEPS]</label>
			<label kind="synchronisation" x="63" y="89">composed[n]!</label>
			<nail x="204" y="68"/>
			<nail x="34" y="68"/>
		</transition>
	</template>
	<template>
		<name>StepLink</name>
		<declaration>// A step on its way to the effectors, and their answer on its way back. Any step may be lost or
// refused, an answer may take any time or never come, and the acknowledgement of the step before
// may come again. Answers to a plan that has been given up are dropped by their command's id.
clock delay;
word_t number = 0;
bool repeated = false;

void take(word_t n) { number = n; repeated = n == STEPS; }
void clear() { number = 0; repeated = false; }</declaration>
		<location id="StepLink_Empty" x="0" y="0">
			<name x="-60" y="-8">Empty</name>
		</location>
		<location id="StepLink_Out" x="340" y="0">
			<name x="220" y="-41">Out</name>
			<label kind="invariant" x="220" y="-24">delay &lt;= LINK</label>
		</location>
		<location id="StepLink_Back" x="340" y="238">
			<name x="320" y="256">Back</name>
		</location>
		<location id="StepLink_Refusing" x="340" y="-204">
			<name x="308" y="-240">Refusing</name>
		</location>
		<init ref="StepLink_Empty"/>
		<transition>
			<source ref="StepLink_Empty"/>
			<target ref="StepLink_Out"/>
			<label kind="select" x="107" y="4">n : word_t</label>
			<label kind="synchronisation" x="107" y="21">step[n]?</label>
			<label kind="assignment" x="107" y="38">take(n), delay = 0</label>
		</transition>
		<transition>
			<source ref="StepLink_Out"/>
			<target ref="StepLink_Out"/>
			<label kind="select" x="484" y="18">n : word_t</label>
			<label kind="synchronisation" x="484" y="35">step[n]?</label>
			<label kind="assignment" x="484" y="52">take(n), delay = 0</label>
			<nail x="476" y="17"/>
			<nail x="476" y="68"/>
		</transition>
		<transition>
			<source ref="StepLink_Back"/>
			<target ref="StepLink_Out"/>
			<label kind="select" x="433" y="129">n : word_t</label>
			<label kind="synchronisation" x="433" y="146">step[n]?</label>
			<label kind="assignment" x="433" y="163">take(n), delay = 0</label>
			<nail x="425" y="187"/>
			<nail x="425" y="119"/>
		</transition>
		<transition>
			<source ref="StepLink_Refusing"/>
			<target ref="StepLink_Out"/>
			<label kind="select" x="433" y="-160">n : word_t</label>
			<label kind="synchronisation" x="433" y="-143">step[n]?</label>
			<label kind="assignment" x="433" y="-126">take(n), delay = 0</label>
			<nail x="425" y="-170"/>
			<nail x="425" y="-102"/>
		</transition>
		<transition>
			<source ref="StepLink_Out"/>
			<target ref="StepLink_Out"/>
			<label kind="guard" x="484" y="-67">!repeated</label>
			<label kind="synchronisation" x="484" y="-50">acknowledged[number + 1]!</label>
			<label kind="assignment" x="484" y="-33">repeated = true</label>
			<nail x="476" y="-68"/>
			<nail x="476" y="-17"/>
		</transition>
		<transition>
			<source ref="StepLink_Out"/>
			<target ref="StepLink_Back"/>
			<label kind="guard" x="170" y="108">!barred</label>
			<label kind="synchronisation" x="170" y="125">apply!</label>
			<label kind="assignment" x="170" y="142">complete = number == 1,
repeated = false</label>
		</transition>
		<transition>
			<source ref="StepLink_Out"/>
			<target ref="StepLink_Refusing"/>
			<label kind="assignment" x="348" y="-110">clear()</label>
		</transition>
		<transition>
			<source ref="StepLink_Back"/>
			<target ref="StepLink_Empty"/>
			<label kind="synchronisation" x="90" y="242">acknowledged[number]!</label>
			<label kind="assignment" x="90" y="259">clear()</label>
			<nail x="0" y="238"/>
		</transition>
		<transition>
			<source ref="StepLink_Refusing"/>
			<target ref="StepLink_Empty"/>
			<label kind="synchronisation" x="140" y="-200">refused!</label>
			<nail x="0" y="-204"/>
		</transition>
		<transition>
			<source ref="StepLink_Out"/>
			<target ref="StepLink_Empty"/>
			<label kind="synchronisation" x="146" y="-98">loss!</label>
			<label kind="assignment" x="146" y="-81">clear()</label>
			<nail x="272" y="-102"/>
			<nail x="68" y="-102"/>
		</transition>
		<transition>
			<source ref="StepLink_Back"/>
			<target ref="StepLink_Empty"/>
			<label kind="synchronisation" x="139" y="191">failsafe?</label>
			<label kind="assignment" x="139" y="208">clear()</label>
			<nail x="272" y="187"/>
			<nail x="68" y="187"/>
		</transition>
		<transition>
			<source ref="StepLink_Refusing"/>
			<target ref="StepLink_Empty"/>
			<label kind="synchronisation" x="122" y="-149">failsafe?</label>
			<nail x="272" y="-153"/>
			<nail x="34" y="-153"/>
		</transition>
		<transition>
			<source ref="StepLink_Out"/>
			<target ref="StepLink_Out"/>
			<label kind="synchronisation" x="80" y="70">failsafe?</label>
			<label kind="assignment" x="80" y="87">number = 0, repeated = true</label>
			<nail x="306" y="85"/>
			<nail x="255" y="51"/>
		</transition>
	</template>
	<template>
		<name>StopLink</name>
		<declaration>// The failsafe command on its way to the effectors, and their answer on its way back.
clock delay;</declaration>
		<location id="StopLink_Empty" x="0" y="0">
			<name x="-20" y="-36">Empty</name>
		</location>
		<location id="StopLink_Out" x="238" y="0">
			<name x="128" y="-41">Out</name>
			<label kind="invariant" x="128" y="-24">delay &lt;= LINK</label>
		</location>
		<location id="StopLink_Back" x="476" y="0">
			<name x="496" y="-25">Back</name>
			<label kind="invariant" x="496" y="-8">delay &lt;= 2 * LINK</label>
		</location>
		<location id="StopLink_Lost" x="238" y="136">
			<name x="222" y="154">Lost</name>
			<committed/>
		</location>
		<init ref="StopLink_Empty"/>
		<transition>
			<source ref="StopLink_Empty"/>
			<target ref="StopLink_Out"/>
			<label kind="synchronisation" x="88" y="4">failsafe?</label>
			<label kind="assignment" x="88" y="21">delay = 0</label>
		</transition>
		<transition>
			<source ref="StopLink_Out"/>
			<target ref="StopLink_Out"/>
			<label kind="synchronisation" x="215" y="-140">failsafe?</label>
			<label kind="assignment" x="215" y="-123">delay = 0</label>
			<nail x="221" y="-102"/>
			<nail x="272" y="-102"/>
		</transition>
		<transition>
			<source ref="StopLink_Back"/>
			<target ref="StopLink_Out"/>
			<label kind="synchronisation" x="335" y="-90">failsafe?</label>
			<label kind="assignment" x="335" y="-73">delay = 0</label>
			<nail x="425" y="-51"/>
			<nail x="306" y="-51"/>
		</transition>
		<transition>
			<source ref="StopLink_Out"/>
			<target ref="StopLink_Back"/>
			<label kind="synchronisation" x="340" y="4">stop!</label>
		</transition>
		<transition>
			<source ref="StopLink_Back"/>
			<target ref="StopLink_Empty"/>
			<label kind="synchronisation" x="210" y="208">stopped!</label>
			<nail x="476" y="204"/>
			<nail x="0" y="204"/>
		</transition>
		<transition>
			<source ref="StopLink_Out"/>
			<target ref="StopLink_Lost"/>
		</transition>
		<transition>
			<source ref="StopLink_Back"/>
			<target ref="StopLink_Lost"/>
		</transition>
		<transition>
			<source ref="StopLink_Lost"/>
			<target ref="StopLink_Empty"/>
		</transition>
	</template>
	<template>
		<name>Effectors</name>
		<declaration>// Renewals flow while the Monitor vouches, and those under way at a halt take up to four links
// to arrive. Any of them may be lost, so the lease can lapse at any time. Entering the failsafe
// changes the state's version, which bars every step that was planned before.
clock lease;
bool vouched = false;</declaration>
		<location id="Effectors_Safe" x="0" y="0">
			<name x="20" y="-8">Safe</name>
		</location>
		<location id="Effectors_Renewed" x="408" y="-136">
			<name x="380" y="-172">Renewed</name>
		</location>
		<location id="Effectors_Expiring" x="408" y="136">
			<name x="378" y="154">Expiring</name>
			<label kind="invariant" x="378" y="171">lease &lt;= 4 * LINK + LEASE</label>
		</location>
		<init ref="Effectors_Safe"/>
		<transition>
			<source ref="Effectors_Safe"/>
			<target ref="Effectors_Renewed"/>
			<label kind="guard" x="250" y="-72">vouched</label>
			<label kind="synchronisation" x="250" y="-55">apply?</label>
			<label kind="assignment" x="250" y="-38">safe = false</label>
		</transition>
		<transition>
			<source ref="Effectors_Safe"/>
			<target ref="Effectors_Expiring"/>
			<label kind="guard" x="230" y="22">!vouched</label>
			<label kind="synchronisation" x="230" y="39">apply?</label>
			<label kind="assignment" x="230" y="56">safe = false, lease = 0</label>
		</transition>
		<transition>
			<source ref="Effectors_Renewed"/>
			<target ref="Effectors_Expiring"/>
			<label kind="synchronisation" x="416" y="-24">halt[0]?</label>
			<label kind="assignment" x="416" y="-7">vouched = false,
lease = 0</label>
		</transition>
		<transition>
			<source ref="Effectors_Expiring"/>
			<target ref="Effectors_Renewed"/>
			<label kind="synchronisation" x="586" y="-16">vouch?</label>
			<label kind="assignment" x="586" y="1">vouched = true</label>
			<nail x="578" y="102"/>
			<nail x="578" y="-102"/>
		</transition>
		<transition>
			<source ref="Effectors_Renewed"/>
			<target ref="Effectors_Safe"/>
			<label kind="synchronisation" x="150" y="-176">stop?</label>
			<label kind="assignment" x="150" y="-159">safe = true, barred = true</label>
			<nail x="102" y="-136"/>
		</transition>
		<transition>
			<source ref="Effectors_Renewed"/>
			<target ref="Effectors_Safe"/>
			<label kind="synchronisation" x="80" y="-260">lapse!</label>
			<label kind="assignment" x="80" y="-243">safe = true, barred = true</label>
			<nail x="306" y="-221"/>
			<nail x="34" y="-221"/>
		</transition>
		<transition>
			<source ref="Effectors_Expiring"/>
			<target ref="Effectors_Safe"/>
			<label kind="synchronisation" x="140" y="140">stop?</label>
			<label kind="assignment" x="140" y="157">safe = true, barred = true</label>
			<nail x="102" y="136"/>
		</transition>
		<transition>
			<source ref="Effectors_Expiring"/>
			<target ref="Effectors_Safe"/>
			<label kind="synchronisation" x="79" y="225">lapse!</label>
			<label kind="assignment" x="79" y="242">safe = true, barred = true</label>
			<nail x="306" y="221"/>
			<nail x="34" y="221"/>
		</transition>
		<transition>
			<source ref="Effectors_Safe"/>
			<target ref="Effectors_Safe"/>
			<label kind="synchronisation" x="-205" y="-16">stop?</label>
			<label kind="assignment" x="-205" y="1">barred = true</label>
			<nail x="-102" y="-17"/>
			<nail x="-102" y="17"/>
		</transition>
		<transition>
			<source ref="Effectors_Safe"/>
			<target ref="Effectors_Safe"/>
			<label kind="synchronisation" x="-205" y="-110">vouch?</label>
			<label kind="assignment" x="-205" y="-93">vouched = true</label>
			<nail x="-102" y="-68"/>
			<nail x="-68" y="-102"/>
		</transition>
		<transition>
			<source ref="Effectors_Safe"/>
			<target ref="Effectors_Safe"/>
			<label kind="synchronisation" x="-205" y="80">halt[0]?</label>
			<label kind="assignment" x="-205" y="97">vouched = false</label>
			<nail x="-102" y="68"/>
			<nail x="-68" y="102"/>
		</transition>
	</template>
	<template>
		<name>Rounds</name>
		<declaration>// Keeps, for the round under way, what the effectors and the watch need to know of it.</declaration>
		<location id="Rounds_Keeping" x="0" y="0">
			<name x="-28" y="18">Keeping</name>
		</location>
		<init ref="Rounds_Keeping"/>
		<transition>
			<source ref="Rounds_Keeping"/>
			<target ref="Rounds_Keeping"/>
			<label kind="synchronisation" x="110" y="-32">start[0]?</label>
			<label kind="assignment" x="110" y="-15">barred = false,
complete = false,
excused = false</label>
			<nail x="102" y="-34"/>
			<nail x="102" y="34"/>
		</transition>
		<transition>
			<source ref="Rounds_Keeping"/>
			<target ref="Rounds_Keeping"/>
			<label kind="synchronisation" x="-215" y="-16">failsafe?</label>
			<label kind="assignment" x="-215" y="1">excused = true</label>
			<nail x="-102" y="-34"/>
			<nail x="-102" y="34"/>
		</transition>
		<transition>
			<source ref="Rounds_Keeping"/>
			<target ref="Rounds_Keeping"/>
			<label kind="synchronisation" x="-45" y="-124">haltLoss?</label>
			<label kind="assignment" x="-45" y="-107">excused = true</label>
			<nail x="-34" y="-85"/>
			<nail x="34" y="-85"/>
		</transition>
	</template>
	<template>
		<name>Watch</name>
		<declaration>// Picks any one change and times it, either until the failsafe is commanded or until it is in
// force. A plan answers the change only if its round began later and every step was applied.
clock time;
bool begun = false;</declaration>
		<location id="Watch_Idle" x="0" y="0">
			<name x="-14" y="-48">Idle</name>
		</location>
		<location id="Watch_Commanding" x="510" y="0">
			<name x="490" y="-40">Commanding</name>
		</location>
		<location id="Watch_Enforcing" x="-510" y="0">
			<name x="-560" y="-40">Enforcing</name>
		</location>
		<init ref="Watch_Idle"/>
		<transition>
			<source ref="Watch_Idle"/>
			<target ref="Watch_Idle"/>
			<label kind="synchronisation" x="-26" y="88">change?</label>
			<nail x="17" y="85"/>
			<nail x="-17" y="85"/>
		</transition>
		<transition>
			<source ref="Watch_Idle"/>
			<target ref="Watch_Commanding"/>
			<label kind="guard" x="227" y="4">!excused</label>
			<label kind="synchronisation" x="227" y="21">change?</label>
			<label kind="assignment" x="227" y="38">time = 0</label>
		</transition>
		<transition>
			<source ref="Watch_Idle"/>
			<target ref="Watch_Enforcing"/>
			<label kind="synchronisation" x="-283" y="4">change?</label>
			<label kind="assignment" x="-283" y="21">time = 0</label>
		</transition>
		<transition>
			<source ref="Watch_Commanding"/>
			<target ref="Watch_Commanding"/>
			<label kind="synchronisation" x="603" y="-16">start[0]?</label>
			<label kind="assignment" x="603" y="1">begun = true</label>
			<nail x="595" y="-25"/>
			<nail x="595" y="25"/>
		</transition>
		<transition>
			<source ref="Watch_Commanding"/>
			<target ref="Watch_Idle"/>
			<label kind="guard" x="196" y="106">begun &amp;&amp; complete</label>
			<label kind="synchronisation" x="196" y="123">finish[APPLIED]?</label>
			<label kind="assignment" x="196" y="140">begun = false</label>
			<nail x="408" y="102"/>
			<nail x="102" y="102"/>
		</transition>
		<transition>
			<source ref="Watch_Commanding"/>
			<target ref="Watch_Idle"/>
			<label kind="synchronisation" x="210" y="-64">failsafe?</label>
			<label kind="assignment" x="210" y="-47">begun = false</label>
			<nail x="408" y="-68"/>
			<nail x="102" y="-68"/>
		</transition>
		<transition>
			<source ref="Watch_Commanding"/>
			<target ref="Watch_Idle"/>
			<label kind="synchronisation" x="210" y="-132">haltLoss?</label>
			<label kind="assignment" x="210" y="-115">begun = false</label>
			<nail x="408" y="-136"/>
			<nail x="102" y="-136"/>
		</transition>
		<transition>
			<source ref="Watch_Enforcing"/>
			<target ref="Watch_Enforcing"/>
			<label kind="guard" x="-690" y="-24">!safe</label>
			<label kind="synchronisation" x="-690" y="-7">start[0]?</label>
			<label kind="assignment" x="-690" y="10">begun = true</label>
			<nail x="-595" y="-25"/>
			<nail x="-595" y="25"/>
		</transition>
		<transition>
			<source ref="Watch_Enforcing"/>
			<target ref="Watch_Idle"/>
			<label kind="guard" x="-314" y="106">begun &amp;&amp; complete</label>
			<label kind="synchronisation" x="-314" y="123">finish[APPLIED]?</label>
			<label kind="assignment" x="-314" y="140">begun = false</label>
			<nail x="-408" y="102"/>
			<nail x="-102" y="102"/>
		</transition>
		<transition>
			<source ref="Watch_Enforcing"/>
			<target ref="Watch_Idle"/>
			<label kind="synchronisation" x="-300" y="-64">stop?</label>
			<label kind="assignment" x="-300" y="-47">begun = false</label>
			<nail x="-408" y="-68"/>
			<nail x="-102" y="-68"/>
		</transition>
		<transition>
			<source ref="Watch_Enforcing"/>
			<target ref="Watch_Idle"/>
			<label kind="synchronisation" x="-300" y="-132">lapse?</label>
			<label kind="assignment" x="-300" y="-115">begun = false</label>
			<nail x="-408" y="-136"/>
			<nail x="-102" y="-136"/>
		</transition>
		<transition>
			<source ref="Watch_Enforcing"/>
			<target ref="Watch_Idle"/>
			<label kind="guard" x="-317" y="191">safe</label>
			<label kind="synchronisation" x="-317" y="208">start[0]?</label>
			<label kind="assignment" x="-317" y="225">begun = false</label>
			<nail x="-442" y="187"/>
			<nail x="-102" y="187"/>
		</transition>
	</template>
	<template>
		<name>Fidelity</name>
		<declaration>// Follows what the analysis found through the verdict and the plan to each step. With no answer in
// time the finding is NONE, whose plan is the failsafe and has no step.
word_t found = NONE;
int[-1,STEPS] length = -1;
word_t left = 0;</declaration>
		<location id="Fidelity_Faithful" x="0" y="0">
			<name x="-34" y="-48">Faithful</name>
		</location>
		<location id="Fidelity_Unfaithful" x="510" y="0">
			<name x="530" y="-8">Unfaithful</name>
		</location>
		<init ref="Fidelity_Faithful"/>
		<transition>
			<source ref="Fidelity_Faithful"/>
			<target ref="Fidelity_Faithful"/>
			<label kind="synchronisation" x="-476" y="-366">analyse?</label>
			<label kind="assignment" x="-476" y="-349">found = NONE</label>
			<nail x="-255" y="-357"/>
			<nail x="-255" y="-323"/>
		</transition>
		<transition>
			<source ref="Fidelity_Faithful"/>
			<target ref="Fidelity_Faithful"/>
			<label kind="select" x="-476" y="-281">w : word_t</label>
			<label kind="synchronisation" x="-476" y="-264">result[w]?</label>
			<label kind="assignment" x="-476" y="-247">found = w</label>
			<nail x="-255" y="-272"/>
			<nail x="-255" y="-238"/>
		</transition>
		<transition>
			<source ref="Fidelity_Faithful"/>
			<target ref="Fidelity_Faithful"/>
			<label kind="synchronisation" x="-476" y="-196">verdict[found]?</label>
			<label kind="assignment" x="-476" y="-179">found = NONE</label>
			<nail x="-255" y="-187"/>
			<nail x="-255" y="-153"/>
		</transition>
		<transition>
			<source ref="Fidelity_Faithful"/>
			<target ref="Fidelity_Faithful"/>
			<label kind="select" x="-476" y="-111">w : word_t</label>
			<label kind="synchronisation" x="-476" y="-94">decided[w]?</label>
			<label kind="assignment" x="-476" y="-77">length = w == OTHER ? -1 : w</label>
			<nail x="-255" y="-102"/>
			<nail x="-255" y="-68"/>
		</transition>
		<transition>
			<source ref="Fidelity_Faithful"/>
			<target ref="Fidelity_Faithful"/>
			<label kind="select" x="-476" y="-26">n : word_t</label>
			<label kind="synchronisation" x="-476" y="-9">composed[n]?</label>
			<label kind="assignment" x="-476" y="8">length = n</label>
			<nail x="-255" y="-17"/>
			<nail x="-255" y="17"/>
		</transition>
		<transition>
			<source ref="Fidelity_Faithful"/>
			<target ref="Fidelity_Faithful"/>
			<label kind="select" x="-476" y="59">n : word_t</label>
			<label kind="guard" x="-476" y="76">n == length</label>
			<label kind="synchronisation" x="-476" y="93">plan[n]?</label>
			<label kind="assignment" x="-476" y="110">length = -1</label>
			<nail x="-255" y="68"/>
			<nail x="-255" y="102"/>
		</transition>
		<transition>
			<source ref="Fidelity_Faithful"/>
			<target ref="Fidelity_Faithful"/>
			<label kind="select" x="-476" y="144">n : word_t</label>
			<label kind="synchronisation" x="-476" y="161">planned[n]?</label>
			<label kind="assignment" x="-476" y="178">left = n</label>
			<nail x="-255" y="153"/>
			<nail x="-255" y="187"/>
		</transition>
		<transition>
			<source ref="Fidelity_Faithful"/>
			<target ref="Fidelity_Faithful"/>
			<label kind="guard" x="-476" y="229">left &gt; 0</label>
			<label kind="synchronisation" x="-476" y="246">step[left]?</label>
			<label kind="assignment" x="-476" y="263">left--</label>
			<nail x="-255" y="238"/>
			<nail x="-255" y="272"/>
		</transition>
		<transition>
			<source ref="Fidelity_Faithful"/>
			<target ref="Fidelity_Faithful"/>
			<label kind="synchronisation" x="-476" y="314">failsafe?</label>
			<label kind="assignment" x="-476" y="331">left = 0</label>
			<nail x="-255" y="323"/>
			<nail x="-255" y="357"/>
		</transition>
		<transition>
			<source ref="Fidelity_Faithful"/>
			<target ref="Fidelity_Unfaithful"/>
			<label kind="select" x="217" y="-132">w : word_t</label>
			<label kind="guard" x="217" y="-115">w != found</label>
			<label kind="synchronisation" x="217" y="-98">verdict[w]?</label>
			<nail x="102" y="-136"/>
			<nail x="408" y="-136"/>
		</transition>
		<transition>
			<source ref="Fidelity_Faithful"/>
			<target ref="Fidelity_Unfaithful"/>
			<label kind="select" x="217" y="4">n : word_t</label>
			<label kind="guard" x="217" y="21">n != length</label>
			<label kind="synchronisation" x="217" y="38">plan[n]?</label>
		</transition>
		<transition>
			<source ref="Fidelity_Faithful"/>
			<target ref="Fidelity_Unfaithful"/>
			<label kind="select" x="189" y="140">n : word_t</label>
			<label kind="guard" x="189" y="157">n != left || n == 0</label>
			<label kind="synchronisation" x="189" y="174">step[n]?</label>
			<nail x="102" y="136"/>
			<nail x="408" y="136"/>
		</transition>
	</template>
	<system>StartLink = Link(start, started, loss);
VerdictLink = Link(verdict, decided, loss);
PlanLink = Link(plan, planned, loss);  // through the repository, unless the plan is the failsafe
DoneLink = Link(finish, done, loss);  // through the repository
HaltLink = Link(halt, halted, haltLoss);

system Monitor, Analyzer, Planner, Executor,
    StartLink, VerdictLink, PlanLink, DoneLink, HaltLink, StepLink, StopLink,
    World, Workers, Composer, Effectors, Rounds, Watch, Fidelity;</system>
	<queries>
		<query>
			<formula>A[] not deadlock</formula>
			<comment>P1: The controller never deadlocks.
Assumes: Any message may be lost. What is delivered arrives within LINK.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; Executor.PlanExecuted and complete</formula>
			<comment>The premise of P1 is reachable.</comment>
		</query>
		<query>
			<formula>Monitor.StartAnalysis --&gt; Analyzer.Analyse or StartLink.Lost</formula>
			<comment>P2: Whenever an analysis is required, the Analyzer begins it.
Assumes: The Monitor's message is not lost. What is delivered arrives within LINK.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; Monitor.StartAnalysis</formula>
			<comment>The premise of P2 is reachable.</comment>
		</query>
		<query>
			<formula>Analyzer.Adapt --&gt; Planner.PlanCreated or VerdictLink.Lost</formula>
			<comment>P3: Whenever another configuration is better, a stepwise plan is made.
Assumes: The Analyzer's message is not lost. What is delivered arrives within LINK.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; Analyzer.Adapt</formula>
			<comment>The premise of P3 is reachable.</comment>
		</query>
		<query>
			<formula>Planner.PlanCreated --&gt; Executor.PlanExecuted or PlanLink.Lost or StopLink.Lost</formula>
			<comment>P4: Whenever a plan is made, the effectors acknowledge all of it, or the failsafe in its place.
Assumes: Neither the plan, nor a failsafe command or its acknowledgement, is lost. What is delivered arrives within LINK.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; Planner.PlanCreated</formula>
			<comment>The premise of P4 is reachable.</comment>
		</query>
		<query>
			<formula>Monitor.ProcessSensorData --&gt; Monitor.Finished</formula>
			<comment>P5: Whenever the Monitor begins to process the sensors' data, it finishes.
Assumes: Any message may be lost. What is delivered arrives within LINK.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; Monitor.ProcessSensorData</formula>
			<comment>The premise of P5 is reachable.</comment>
		</query>
		<query>
			<formula>Analyzer.Analyse --&gt; Analyzer.AnalysisFinished</formula>
			<comment>P6: Whenever the Analyzer begins an analysis, it finishes, even if no worker answers.
Assumes: Any message may be lost. What is delivered arrives within LINK.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; Analyzer.Analyse</formula>
			<comment>The premise of P6 is reachable.</comment>
		</query>
		<query>
			<formula>Planner.Plan --&gt; Planner.PlanCreated</formula>
			<comment>P7: Whenever the Planner begins to plan, it makes a plan.
Assumes: Any message may be lost. What is delivered arrives within LINK.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; Planner.Plan</formula>
			<comment>The premise of P7 is reachable.</comment>
		</query>
		<query>
			<formula>Executor.Execute --&gt; Executor.PlanExecuted or StopLink.Lost</formula>
			<comment>P8: Whenever the Executor begins a plan, the effectors acknowledge all of it, or the failsafe in its place.
Assumes: Neither a failsafe command nor its acknowledgement is lost. What is delivered arrives within LINK.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; Executor.Execute</formula>
			<comment>The premise of P8 is reachable.</comment>
		</query>
		<query>
			<formula>A[] Analyzer.Adapt imply Workers.best == OTHER</formula>
			<comment>P9: The system adapts only when the best configuration differs from the current one.
Assumes: Any message may be lost. What is delivered arrives within LINK.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; Analyzer.Adapt</formula>
			<comment>The premise of P9 is reachable.</comment>
		</query>
		<query>
			<formula>A[] Watch.Commanding imply Watch.time &lt;= DEADLINE</formula>
			<comment>R4a: Within the deadline of a change, a plan that answers it has been applied, or the failsafe has been commanded.
Assumes: The Monitor's halt is not lost; any other message may be. What is delivered arrives within LINK.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; Watch.Commanding and Workers.Busy</formula>
			<comment>The premise of R4a is reachable.</comment>
		</query>
		<query>
			<formula>A[] Watch.Enforcing and not safe imply Watch.time &lt;= DEADLINE + 6 * LINK + LEASE</formula>
			<comment>R4b: Within the deadline, the lease and six link delays of a change, a plan that answers it has been applied, or the failsafe is in force.
Assumes: Any message may be lost. What is delivered arrives within LINK.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; Watch.Enforcing and not safe and Watch.time &gt; DEADLINE</formula>
			<comment>The premise of R4b is reachable.</comment>
		</query>
		<query>
			<formula>A[] not Fidelity.Unfaithful</formula>
			<comment>R4c: The verdict, the plan and its steps are those of the analysis: the failsafe is planned exactly when no configuration was found in time.
Assumes: Any message may be lost. What is delivered arrives within LINK.</comment>
		</query>
		<query>
			<formula>E&lt;&gt; Analyzer.Failsafe and Workers.Busy</formula>
			<comment>The premise of R4c is reachable.</comment>
		</query>
	</queries>
</nta>
