<?xml version="1.0" encoding="utf-8"?>
<nta>
	<declaration>// The event-triggered controller. entrust takes the four templates from this file, and all else from
// environment.xml. The declarations below repeat its channels so that an editor can open this alone.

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
broadcast chan step[word_t], acknowledged[word_t], refused, failsafe, stopped;  // Executor and effectors</declaration>
	<template>
		<name>Monitor</name>
		<declaration>// Starts one round at a time, and halts the system if a change would outlive its deadline.
// After vouch! it lets the effectors' lease be renewed; after halt! it does not.
const int PATIENCE = DEADLINE - LINK;  // leaves the halt time to arrive
const int ROUND = 2 * DEADLINE + 5 * LINK;  // by then a round has ended or is lost

clock age[2];  // of the oldest change in this round, and of the oldest one since it began
clock round;
int[0,1] now = 0;
bool pending = false;</declaration>
		<location id="Monitor_Idle" x="0" y="0">
			<name x="-50" y="-10">Idle</name>
		</location>
		<location id="Monitor_ProcessSensorData" x="272" y="0">
			<name x="204" y="-36">ProcessSensorData</name>
			<committed/>
		</location>
		<location id="Monitor_StartAnalysis" x="476" y="0">
			<name x="424" y="-36">StartAnalysis</name>
			<committed/>
		</location>
		<location id="Monitor_Finished" x="680" y="0">
			<name x="648" y="-36">Finished</name>
			<committed/>
		</location>
		<location id="Monitor_Waiting" x="680" y="204">
			<name x="700" y="163">Waiting</name>
			<label kind="invariant" x="700" y="180">age[now] &lt;= PATIENCE</label>
		</location>
		<location id="Monitor_Answered" x="476" y="204">
			<name x="444" y="168">Answered</name>
			<committed/>
		</location>
		<location id="Monitor_Vouched" x="272" y="204">
			<name x="242" y="222">Vouched</name>
			<committed/>
		</location>
		<location id="Monitor_Overdue" x="680" y="408">
			<name x="700" y="400">Overdue</name>
			<committed/>
		</location>
		<location id="Monitor_Halted" x="476" y="408">
			<name x="446" y="355">Halted</name>
			<label kind="invariant" x="446" y="372">round &lt;= ROUND</label>
		</location>
		<location id="Monitor_Resumed" x="136" y="408">
			<name x="106" y="426">Resumed</name>
			<committed/>
		</location>
		<init ref="Monitor_Idle"/>
		<transition>
			<source ref="Monitor_Idle"/>
			<target ref="Monitor_ProcessSensorData"/>
			<label kind="synchronisation" x="94" y="4">change?</label>
			<label kind="assignment" x="94" y="21">age[now] = 0</label>
		</transition>
		<transition>
			<source ref="Monitor_ProcessSensorData"/>
			<target ref="Monitor_StartAnalysis"/>
		</transition>
		<transition>
			<source ref="Monitor_StartAnalysis"/>
			<target ref="Monitor_Finished"/>
			<label kind="synchronisation" x="547" y="4">start[0]!</label>
			<label kind="assignment" x="547" y="21">round = 0</label>
		</transition>
		<transition>
			<source ref="Monitor_Finished"/>
			<target ref="Monitor_Waiting"/>
		</transition>
		<transition>
			<source ref="Monitor_Waiting"/>
			<target ref="Monitor_Waiting"/>
			<label kind="synchronisation" x="790" y="222">change?</label>
			<label kind="assignment" x="790" y="239">pending = true,
age[1 - now] = 0</label>
			<nail x="782" y="221"/>
			<nail x="782" y="272"/>
		</transition>
		<transition>
			<source ref="Monitor_Waiting"/>
			<target ref="Monitor_Answered"/>
			<label kind="select" x="498" y="208">end : int[SAFE,APPLIED]</label>
			<label kind="synchronisation" x="498" y="225">done[end]?</label>
		</transition>
		<transition>
			<source ref="Monitor_Answered"/>
			<target ref="Monitor_Vouched"/>
			<label kind="synchronisation" x="353" y="208">vouch!</label>
		</transition>
		<transition>
			<source ref="Monitor_Vouched"/>
			<target ref="Monitor_ProcessSensorData"/>
			<label kind="guard" x="280" y="78">pending</label>
			<label kind="assignment" x="280" y="95">pending = false,
now = 1 - now</label>
		</transition>
		<transition>
			<source ref="Monitor_Vouched"/>
			<target ref="Monitor_Idle"/>
			<label kind="guard" x="170" y="160">!pending</label>
			<nail x="136" y="204"/>
			<nail x="17" y="51"/>
		</transition>
		<transition>
			<source ref="Monitor_Waiting"/>
			<target ref="Monitor_Overdue"/>
			<label kind="guard" x="688" y="330">age[now] == PATIENCE</label>
		</transition>
		<transition>
			<source ref="Monitor_Waiting"/>
			<target ref="Monitor_Overdue"/>
			<label kind="synchronisation" x="500" y="298">done[UNCONFIRMED]?</label>
			<nail x="646" y="272"/>
			<nail x="646" y="340"/>
		</transition>
		<transition>
			<source ref="Monitor_Overdue"/>
			<target ref="Monitor_Halted"/>
			<label kind="synchronisation" x="550" y="412">halt[0]!</label>
		</transition>
		<transition>
			<source ref="Monitor_Halted"/>
			<target ref="Monitor_Halted"/>
			<label kind="synchronisation" x="427" y="480">change?</label>
			<label kind="assignment" x="427" y="497">pending = true</label>
			<nail x="510" y="476"/>
			<nail x="442" y="476"/>
		</transition>
		<transition>
			<source ref="Monitor_Halted"/>
			<target ref="Monitor_Answered"/>
			<label kind="select" x="240" y="280">end : int[SAFE,APPLIED]</label>
			<label kind="guard" x="240" y="297">!pending</label>
			<label kind="synchronisation" x="240" y="314">done[end]?</label>
			<nail x="408" y="340"/>
			<nail x="408" y="272"/>
		</transition>
		<transition>
			<source ref="Monitor_Halted"/>
			<target ref="Monitor_Resumed"/>
			<label kind="select" x="226" y="412">end : int[SAFE,APPLIED]</label>
			<label kind="guard" x="226" y="429">pending</label>
			<label kind="synchronisation" x="226" y="446">done[end]?</label>
		</transition>
		<transition>
			<source ref="Monitor_Halted"/>
			<target ref="Monitor_Resumed"/>
			<label kind="guard" x="257" y="514">round == ROUND</label>
			<nail x="408" y="510"/>
			<nail x="204" y="510"/>
		</transition>
		<transition>
			<source ref="Monitor_Resumed"/>
			<target ref="Monitor_ProcessSensorData"/>
			<label kind="assignment" x="20" y="320">pending = false,
age[now] = 0</label>
			<nail x="136" y="272"/>
			<nail x="204" y="102"/>
		</transition>
	</template>
	<template>
		<name>Analyzer</name>
		<declaration>// Asks for every configuration to be checked, and chooses the failsafe if no answer comes in time.
const int ANALYSIS = DEADLINE - 2 * LINK;

clock time;
word_t best = NONE;</declaration>
		<location id="Analyzer_Idle" x="0" y="0">
			<name x="-16" y="-36">Idle</name>
		</location>
		<location id="Analyzer_Request" x="204" y="0">
			<name x="176" y="-36">Request</name>
			<committed/>
		</location>
		<location id="Analyzer_Analyse" x="408" y="0">
			<name x="380" y="-53">Analyse</name>
			<label kind="invariant" x="380" y="-36">time &lt;= ANALYSIS</label>
		</location>
		<location id="Analyzer_Choose" x="408" y="204">
			<name x="428" y="196">Choose</name>
			<committed/>
		</location>
		<location id="Analyzer_Adapt" x="204" y="136">
			<name x="184" y="100">Adapt</name>
			<committed/>
		</location>
		<location id="Analyzer_Keep" x="204" y="238">
			<name x="188" y="202">Keep</name>
			<committed/>
		</location>
		<location id="Analyzer_Failsafe" x="204" y="340">
			<name x="174" y="358">Failsafe</name>
			<committed/>
		</location>
		<location id="Analyzer_AnalysisFinished" x="0" y="238">
			<name x="-150" y="230">AnalysisFinished</name>
			<committed/>
		</location>
		<init ref="Analyzer_Idle"/>
		<transition>
			<source ref="Analyzer_Idle"/>
			<target ref="Analyzer_Request"/>
			<label kind="synchronisation" x="64" y="4">started[0]?</label>
			<label kind="assignment" x="64" y="21">time = 0</label>
		</transition>
		<transition>
			<source ref="Analyzer_Request"/>
			<target ref="Analyzer_Analyse"/>
			<label kind="synchronisation" x="278" y="4">analyse!</label>
		</transition>
		<transition>
			<source ref="Analyzer_Analyse"/>
			<target ref="Analyzer_Choose"/>
			<label kind="select" x="416" y="78">found : int[NONE,OTHER]</label>
			<label kind="synchronisation" x="416" y="95">result[found]?</label>
			<label kind="assignment" x="416" y="112">best = found</label>
		</transition>
		<transition>
			<source ref="Analyzer_Analyse"/>
			<target ref="Analyzer_Failsafe"/>
			<label kind="guard" x="654" y="162">time == ANALYSIS</label>
			<nail x="646" y="0"/>
			<nail x="646" y="340"/>
		</transition>
		<transition>
			<source ref="Analyzer_Choose"/>
			<target ref="Analyzer_Adapt"/>
			<label kind="guard" x="280" y="138">best == OTHER</label>
		</transition>
		<transition>
			<source ref="Analyzer_Choose"/>
			<target ref="Analyzer_Keep"/>
			<label kind="guard" x="240" y="236">best == CURRENT</label>
		</transition>
		<transition>
			<source ref="Analyzer_Choose"/>
			<target ref="Analyzer_Failsafe"/>
			<label kind="guard" x="320" y="272">best == NONE</label>
		</transition>
		<transition>
			<source ref="Analyzer_Adapt"/>
			<target ref="Analyzer_AnalysisFinished"/>
			<label kind="synchronisation" x="24" y="150">verdict[OTHER]!</label>
		</transition>
		<transition>
			<source ref="Analyzer_Keep"/>
			<target ref="Analyzer_AnalysisFinished"/>
			<label kind="synchronisation" x="62" y="218">verdict[CURRENT]!</label>
		</transition>
		<transition>
			<source ref="Analyzer_Failsafe"/>
			<target ref="Analyzer_AnalysisFinished"/>
			<label kind="synchronisation" x="0" y="296">verdict[NONE]!</label>
		</transition>
		<transition>
			<source ref="Analyzer_AnalysisFinished"/>
			<target ref="Analyzer_Idle"/>
			<label kind="assignment" x="8" y="111">best = NONE</label>
		</transition>
	</template>
	<template>
		<name>Planner</name>
		<declaration>// A plan is sent as its number of commands: none for the failsafe, one to confirm the current state.
word_t best = NONE;
word_t length = 0;</declaration>
		<location id="Planner_Idle" x="0" y="0">
			<name x="-16" y="-36">Idle</name>
		</location>
		<location id="Planner_Plan" x="272" y="0">
			<name x="256" y="-36">Plan</name>
			<committed/>
		</location>
		<location id="Planner_Composing" x="544" y="0">
			<name x="508" y="-36">Composing</name>
		</location>
		<location id="Planner_PlanCreated" x="272" y="204">
			<name x="228" y="222">PlanCreated</name>
			<committed/>
		</location>
		<init ref="Planner_Idle"/>
		<transition>
			<source ref="Planner_Idle"/>
			<target ref="Planner_Plan"/>
			<label kind="select" x="52" y="4">chosen : int[NONE,OTHER]</label>
			<label kind="synchronisation" x="52" y="21">decided[chosen]?</label>
			<label kind="assignment" x="52" y="38">best = chosen</label>
		</transition>
		<transition>
			<source ref="Planner_Plan"/>
			<target ref="Planner_Composing"/>
			<label kind="guard" x="363" y="4">best == OTHER</label>
			<label kind="synchronisation" x="363" y="21">compose!</label>
		</transition>
		<transition>
			<source ref="Planner_Plan"/>
			<target ref="Planner_PlanCreated"/>
			<label kind="guard" x="280" y="86">best != OTHER</label>
			<label kind="assignment" x="280" y="103">length = best == CURRENT ? 1 : 0</label>
		</transition>
		<transition>
			<source ref="Planner_Composing"/>
			<target ref="Planner_PlanCreated"/>
			<label kind="select" x="352" y="208">n : int[1,STEPS]</label>
			<label kind="synchronisation" x="352" y="225">composed[n]?</label>
			<label kind="assignment" x="352" y="242">length = n</label>
			<nail x="544" y="204"/>
		</transition>
		<transition>
			<source ref="Planner_PlanCreated"/>
			<target ref="Planner_Idle"/>
			<label kind="synchronisation" x="30" y="208">plan[length]!</label>
			<label kind="assignment" x="30" y="225">best = NONE, length = 0</label>
			<nail x="0" y="204"/>
		</transition>
	</template>
	<template>
		<name>Executor</name>
		<declaration>// Sends a plan's commands one by one, each numbered by how many are left. A plan that is
// refused, halted or too slow gives way to the failsafe.
const int PLAN = DEADLINE;
const int REPLY = 2 * LINK + 1;

clock time;
word_t left = 0;
word_t ending = UNCONFIRMED;</declaration>
		<location id="Executor_Idle" x="0" y="0">
			<name x="-50" y="-8">Idle</name>
		</location>
		<location id="Executor_Execute" x="272" y="0">
			<name x="244" y="-36">Execute</name>
			<committed/>
		</location>
		<location id="Executor_Stepping" x="544" y="0">
			<name x="512" y="-53">Stepping</name>
			<label kind="invariant" x="512" y="-36">time &lt;= PLAN</label>
		</location>
		<location id="Executor_Stepped" x="816" y="0">
			<name x="788" y="-36">Stepped</name>
			<committed/>
		</location>
		<location id="Executor_Stop" x="544" y="204">
			<name x="564" y="208">Stop</name>
			<committed/>
		</location>
		<location id="Executor_Stopping" x="272" y="204">
			<name x="252" y="151">Stopping</name>
			<label kind="invariant" x="252" y="168">time &lt;= REPLY</label>
		</location>
		<location id="Executor_PlanExecuted" x="272" y="374">
			<name x="226" y="392">PlanExecuted</name>
			<committed/>
		</location>
		<location id="Executor_Halting" x="0" y="-170">
			<name x="-28" y="-206">Halting</name>
			<committed/>
		</location>
		<init ref="Executor_Idle"/>
		<transition>
			<source ref="Executor_Idle"/>
			<target ref="Executor_Execute"/>
			<label kind="select" x="73" y="4">n : word_t</label>
			<label kind="synchronisation" x="73" y="21">planned[n]?</label>
			<label kind="assignment" x="73" y="38">left = n, time = 0</label>
		</transition>
		<transition>
			<source ref="Executor_Execute"/>
			<target ref="Executor_Stepping"/>
			<label kind="guard" x="370" y="4">left &gt; 0</label>
			<label kind="synchronisation" x="370" y="21">step[left]!</label>
		</transition>
		<transition>
			<source ref="Executor_Execute"/>
			<target ref="Executor_Stop"/>
			<label kind="guard" x="330" y="104">left == 0</label>
		</transition>
		<transition>
			<source ref="Executor_Stepping"/>
			<target ref="Executor_Stepped"/>
			<label kind="synchronisation" x="640" y="4">acknowledged[left]?</label>
			<label kind="assignment" x="640" y="21">left--</label>
		</transition>
		<transition>
			<source ref="Executor_Stepped"/>
			<target ref="Executor_Stepping"/>
			<label kind="guard" x="660" y="-124">left &gt; 0</label>
			<label kind="synchronisation" x="660" y="-107">step[left]!</label>
			<nail x="748" y="-85"/>
			<nail x="646" y="-85"/>
		</transition>
		<transition>
			<source ref="Executor_Stepped"/>
			<target ref="Executor_PlanExecuted"/>
			<label kind="guard" x="490" y="378">left == 0</label>
			<label kind="assignment" x="490" y="395">ending = APPLIED</label>
			<nail x="816" y="374"/>
		</transition>
		<transition>
			<source ref="Executor_Stepping"/>
			<target ref="Executor_Stop"/>
			<label kind="synchronisation" x="482" y="84">refused?</label>
			<nail x="476" y="68"/>
			<nail x="476" y="119"/>
		</transition>
		<transition>
			<source ref="Executor_Stepping"/>
			<target ref="Executor_Stop"/>
			<label kind="synchronisation" x="552" y="94">halted[0]?</label>
		</transition>
		<transition>
			<source ref="Executor_Stepping"/>
			<target ref="Executor_Stop"/>
			<label kind="guard" x="637" y="102">time == PLAN</label>
			<nail x="629" y="85"/>
			<nail x="629" y="136"/>
		</transition>
		<transition>
			<source ref="Executor_Stop"/>
			<target ref="Executor_Stopping"/>
			<label kind="synchronisation" x="345" y="208">failsafe!</label>
			<label kind="assignment" x="345" y="225">left = 0, time = 0</label>
		</transition>
		<transition>
			<source ref="Executor_Stopping"/>
			<target ref="Executor_PlanExecuted"/>
			<label kind="synchronisation" x="280" y="273">stopped?</label>
			<label kind="assignment" x="280" y="290">ending = SAFE</label>
		</transition>
		<transition>
			<source ref="Executor_Stopping"/>
			<target ref="Executor_Idle"/>
			<label kind="guard" x="90" y="208">time == REPLY</label>
			<label kind="synchronisation" x="90" y="225">finish[UNCONFIRMED]!</label>
			<nail x="68" y="204"/>
		</transition>
		<transition>
			<source ref="Executor_PlanExecuted"/>
			<target ref="Executor_Idle"/>
			<label kind="synchronisation" x="40" y="378">finish[ending]!</label>
			<label kind="assignment" x="40" y="395">ending = UNCONFIRMED</label>
			<nail x="0" y="374"/>
		</transition>
		<transition>
			<source ref="Executor_Idle"/>
			<target ref="Executor_Halting"/>
			<label kind="synchronisation" x="42" y="-93">halted[0]?</label>
			<nail x="34" y="-51"/>
			<nail x="34" y="-119"/>
		</transition>
		<transition>
			<source ref="Executor_Halting"/>
			<target ref="Executor_Idle"/>
			<label kind="synchronisation" x="-105" y="-94">failsafe!</label>
			<nail x="-34" y="-119"/>
			<nail x="-34" y="-51"/>
		</transition>
	</template>
	<system>system Monitor, Analyzer, Planner, Executor;</system>
</nta>
