(* What has to outlast a restart. layout_number is 0 in memory that is new or was lost. *)
TYPE AtesSetMemory :
    STRUCT
        layout_number : DINT;
        accepted_sequence : DINT;
        refused_sequence : DINT;
        refusal : DINT;
        clock_s : LREAL;
    END_STRUCT;
END_TYPE

TYPE AtesWellMemory :
    STRUCT
        layout_number : DINT;
        volume_m3 : LREAL;
        limit_m3 : LREAL;
        share_m3 : LREAL;
        lapse_s : LREAL;
        is_entered : BOOL;
        has_limit : BOOL;
        lapses : BOOL;
    END_STRUCT;
END_TYPE

TYPE AtesMeterMemory :
    STRUCT
        layout_number : DINT;
        total_m3 : LREAL;
        still_s : LREAL;
        unmetered_m3 : LREAL;
    END_STRUCT;
END_TYPE

(* Any input may be NaN, for which every comparison is false. So conditions say what is sound. *)
FUNCTION AtesWithin : BOOL
    VAR_INPUT x, lowest, highest : LREAL; END_VAR
    AtesWithin := x >= lowest AND x <= highest;
END_FUNCTION

FUNCTION AtesBetween : BOOL
    VAR_INPUT x, lowest, highest : DINT; END_VAR
    AtesBetween := x >= lowest AND x <= highest;
END_FUNCTION

(* The nearest value in the range, and the lowest for NaN. *)
FUNCTION AtesBound : LREAL
    VAR_INPUT x, lowest, highest : LREAL; END_VAR
    IF x > highest THEN
        AtesBound := highest;
    ELSIF x > lowest THEN
        AtesBound := x;
    ELSE
        AtesBound := lowest;
    END_IF;
END_FUNCTION

(* An order that is off or within a range. A set's may be a tenth below it. *)
FUNCTION AtesOffOrBound : LREAL
    VAR_INPUT x, lowest, highest : LREAL; END_VAR
    IF x > 0.0 AND x >= lowest - 0.1 THEN
        AtesOffOrBound := AtesBound(x, lowest, highest);
    ELSE
        AtesOffOrBound := 0.0;
    END_IF;
END_FUNCTION

(* An order cut to what is left, or to nothing if that is below its lowest. *)
FUNCTION AtesCut : LREAL
    VAR_INPUT x, lowest, remaining : LREAL; END_VAR
    IF x <= remaining + 0.000001 THEN
        AtesCut := x;
    ELSIF remaining >= lowest THEN
        AtesCut := remaining;
    ELSE
        AtesCut := 0.0;
    END_IF;
END_FUNCTION

(* A measurement, or a value that no block believes if it is out of its range. *)
FUNCTION AtesReading : LREAL
    VAR_INPUT x, lowest, highest : LREAL; END_VAR
    IF AtesWithin(x, lowest, highest) THEN
        AtesReading := x;
    ELSE
        AtesReading := -1000000000.0;
    END_IF;
END_FUNCTION

(* How full one layer of a tank is. Water at 0 degrees is an input that nothing has written. *)
FUNCTION AtesLayer : LREAL
    VAR_INPUT layer_c, empty_c, full_c : LREAL; END_VAR
    IF layer_c > 0.0 THEN
        AtesLayer := AtesBound((layer_c - empty_c) / (full_c - empty_c), 0.0, 1.25);
    ELSE
        AtesLayer := -1000000000.0;
    END_IF;
END_FUNCTION

(* A tank's full and empty move with the supply, so this takes a layer back to the design supply. *)
FUNCTION AtesMoved : LREAL
    VAR_INPUT setpoint_c, design_c : LREAL; END_VAR
    IF setpoint_c > 0.0 THEN
        AtesMoved := design_c - setpoint_c;
    ELSE
        AtesMoved := -1000000000.0;
    END_IF;
END_FUNCTION

FUNCTION AtesSteps : DINT
    VAR_INPUT x, per_unit : LREAL; END_VAR
    IF x * per_unit > -0.5 AND x * per_unit < 16000000.0 THEN
        AtesSteps := TRUNC(x * per_unit + 0.5);
    ELSE
        AtesSteps := 16000000; (* It is above every limit. *)
    END_IF;
END_FUNCTION

(* The checksum's factor is applied in three steps, so that no product overflows a DINT. *)
FUNCTION AtesFold : DINT
    VAR_INPUT total, number : DINT; END_VAR
    AtesFold := (((((((total * 83) MOD 16777213) * 83) MOD 16777213) * 83) MOD 16777213)
        + (number MOD 16777213)) MOD 16777213;
END_FUNCTION

(* The whole seconds since the last scan. Every delay counts these, and never the clock. This is
   the only timer: its PT never changes, and no TIME is converted, as makers differ in both. *)
FUNCTION_BLOCK AtesSeconds
    VAR_OUTPUT
        passed_s : LREAL;
    END_VAR
    VAR
        stopwatch : TON;
        shown, counted : TIME;
    END_VAR

    stopwatch(IN := TRUE, PT := T#24h);
    shown := stopwatch.ET;
    passed_s := 0.0;
    WHILE shown >= counted + T#1s DO
        counted := counted + T#1s;
        passed_s := passed_s + 1.0;
    END_WHILE;
    IF counted >= T#12h THEN
        stopwatch(IN := FALSE, PT := T#24h);
        stopwatch(IN := TRUE, PT := T#24h);
        counted := T#0s;
    END_IF;
END_FUNCTION_BLOCK

(* The clock only tells how long the program stood still. It is believed once it has kept pace
   for a minute, and a correction within the next hour corrects that time too. *)
FUNCTION_BLOCK AtesClock
    VAR_INPUT
        now_s, passed_s : LREAL;
    END_VAR
    VAR_OUTPUT
        away_s : LREAL; (* Time to add in this scan, or to take back *)
        is_steady, is_settled : BOOL;
    END_VAR
    VAR_IN_OUT
        kept : AtesSetMemory;
    END_VAR
    VAR
        expected_s, steady_s, believed_s, gap_s, added_s : LREAL;
    END_VAR

    kept.clock_s := AtesBound(kept.clock_s, 0.0, 10000000000.0) + passed_s;
    expected_s := expected_s + passed_s;
    IF now_s > 1700000000.0 AND AtesWithin(now_s - expected_s, -10.0, 10.0) THEN
        steady_s := steady_s + passed_s;
    ELSE
        steady_s := 0.0;
        expected_s := AtesBound(now_s, 0.0, 10000000000.0);
    END_IF;
    is_steady := steady_s >= 60.0;

    away_s := 0.0;
    IF is_steady THEN
        IF believed_s < 3600.0 THEN
            gap_s := gap_s + now_s - kept.clock_s;
            away_s := -added_s;
            IF gap_s > 0.0 AND gap_s <= 36000000.0 THEN (* No lapse is longer. *)
                away_s := gap_s - added_s;
            END_IF;
            added_s := added_s + away_s;
        END_IF;
        believed_s := believed_s + passed_s;
        kept.clock_s := now_s;
    END_IF;
    is_settled := believed_s >= 3600.0 AND AtesWithin(gap_s, -60.0, 36000000.0);
END_FUNCTION_BLOCK

FUNCTION_BLOCK AtesHandshake
    VAR_INPUT
        enable, operator_override, within_limits : BOOL;
        commit_owner, commit_sequence, commit_checksum, own_checksum, heartbeat : DINT;
        watchdog_s, passed_s : LREAL;
    END_VAR
    VAR_OUTPUT
        owner : DINT; (* Not retained: a restart ends the set. *)
        accepted : BOOL; (* For one scan *)
    END_VAR
    VAR_IN_OUT
        kept : AtesSetMemory;
    END_VAR
    VAR
        judged, last_beat : DINT;
        is_new, started : BOOL;
        silent_s : LREAL;
    END_VAR

    IF kept.layout_number <> 1 THEN
        kept.layout_number := 1;
        kept.accepted_sequence := 0;
        kept.refused_sequence := 0;
        kept.refusal := 0;
    END_IF;
    judged := kept.accepted_sequence;
    IF kept.refused_sequence <> 0 THEN
        judged := kept.refused_sequence;
    END_IF;
    is_new := AtesBetween(commit_sequence, 1, 16000000);
    IF is_new AND judged <> 0 THEN
        is_new := AtesBetween((commit_sequence - judged + 16000000) MOD 16000000, 1, 7999999);
    END_IF;

    accepted := FALSE;
    silent_s := silent_s + passed_s;
    IF is_new AND commit_checksum = own_checksum THEN
        kept.refused_sequence := commit_sequence;
        IF NOT started THEN
            kept.refusal := 5;
        ELSIF NOT enable THEN
            kept.refusal := 1;
        ELSIF operator_override THEN
            kept.refusal := 2;
        ELSIF NOT AtesBetween(commit_owner, 1, 4194303) THEN
            kept.refusal := 3;
        ELSIF owner <> 0 AND owner <> commit_owner THEN
            kept.refusal := 3;
        ELSIF NOT within_limits THEN
            kept.refusal := 4;
        ELSE
            kept.refusal := 0;
            kept.refused_sequence := 0;
            kept.accepted_sequence := commit_sequence;
            owner := commit_owner;
            accepted := TRUE;
            silent_s := 0.0;
        END_IF;
    END_IF;
    started := TRUE;

    IF heartbeat <> last_beat THEN
        last_beat := heartbeat;
        IF heartbeat / 4 = owner THEN
            silent_s := 0.0;
        ELSIF heartbeat / 4 + owner = 0 THEN
            owner := 0;
        END_IF;
    END_IF;
    IF silent_s > watchdog_s OR operator_override OR NOT enable THEN
        owner := 0;
    END_IF;
END_FUNCTION_BLOCK

(* Nothing starts twice in five minutes, or within half a minute of its stop. A stop never waits.
   The minimum times of the settings bind the starts that this program decides on itself. *)
FUNCTION_BLOCK AtesStarter
    VAR_INPUT
        runs, by_program : BOOL;
        min_on_s, min_off_s, passed_s : LREAL;
    END_VAR
    VAR_OUTPUT
        may_run : BOOL := TRUE;
        is_rested : BOOL := TRUE;
        is_running, must_run : BOOL;
    END_VAR
    VAR
        since_start_s : LREAL := 100000.0;
        since_stop_s : LREAL := 100000.0;
    END_VAR

    since_start_s := since_start_s + passed_s;
    since_stop_s := since_stop_s + passed_s;
    IF runs AND NOT is_running THEN
        since_start_s := 0.0;
        must_run := by_program;
    ELSIF is_running AND NOT runs THEN
        since_stop_s := 0.0;
    END_IF;
    is_running := runs;
    may_run := runs OR (since_start_s > 300.0 AND since_stop_s > 30.0);
    is_rested := runs OR since_stop_s > min_off_s;
    must_run := must_run AND runs AND since_start_s <= min_on_s;
END_FUNCTION_BLOCK
