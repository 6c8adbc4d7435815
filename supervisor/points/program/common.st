FUNCTION AtesSteps : DINT
    VAR_INPUT x, per_unit : LREAL; END_VAR
    IF x * per_unit > -0.5 AND x * per_unit < 16000000.0 THEN
        AtesSteps := TRUNC(x * per_unit + 0.5);
    ELSE
        AtesSteps := 16000000; (* Also for NaN. It is above every limit. *)
    END_IF;
END_FUNCTION

(* In three steps, so that no product overflows a DINT. *)
FUNCTION AtesFold : DINT
    VAR_INPUT total, number : DINT; END_VAR
    VAR product : DINT; END_VAR
    product := (total * 83) MOD 16777213;
    product := (product * 83) MOD 16777213;
    product := (product * 83) MOD 16777213;
    AtesFold := (product + (number MOD 16777213)) MOD 16777213;
END_FUNCTION

FUNCTION AtesBetween : BOOL
    VAR_INPUT x, lowest, highest : DINT; END_VAR
    AtesBetween := x >= lowest AND x <= highest;
END_FUNCTION

FUNCTION AtesNear : BOOL
    VAR_INPUT x, y : LREAL; END_VAR
    AtesNear := x - y < 0.06 AND y - x < 0.06;
END_FUNCTION

(* How full one layer of a tank is. *)
FUNCTION AtesLayer : LREAL
    VAR_INPUT layer_c, empty_c, full_c : LREAL; END_VAR
    VAR share : LREAL; END_VAR
    share := (layer_c - empty_c) / (full_c - empty_c);
    IF share < 0.0 THEN
        share := 0.0;
    ELSIF share > 1.25 THEN
        share := 1.25;
    END_IF;
    AtesLayer := share;
END_FUNCTION

(* What a total has counted. A reset or a jump counts as nothing. *)
FUNCTION AtesCounted : LREAL
    VAR_INPUT before, after, most : LREAL; END_VAR
    IF after >= before AND after - before <= most THEN
        AtesCounted := after - before;
    ELSE
        AtesCounted := 0.0;
    END_IF;
END_FUNCTION

FUNCTION_BLOCK AtesHandshake
    VAR_INPUT
        enable, operator_override, within_limits, forget : BOOL;
        commit_owner, commit_sequence, commit_checksum, own_checksum, heartbeat : DINT;
        watchdog_time : TIME;
    END_VAR
    VAR_OUTPUT RETAIN
        accepted_sequence, refused_sequence, refusal : DINT;
    END_VAR
    VAR_OUTPUT
        owner : DINT; (* Not retained: a restart ends the set. *)
        accepted : BOOL; (* For one scan *)
    END_VAR
    VAR
        judged, last_beat : DINT;
        is_new, started, alive : BOOL;
        watchdog : TON;
    END_VAR

    IF forget THEN
        accepted_sequence := 0;
        refused_sequence := 0;
        owner := 0;
        started := FALSE;
    END_IF;
    judged := accepted_sequence;
    IF refused_sequence <> 0 THEN
        judged := refused_sequence;
    END_IF;
    is_new := AtesBetween(commit_sequence, 1, 16000000);
    IF is_new AND judged <> 0 THEN
        is_new := AtesBetween((commit_sequence - judged + 16000000) MOD 16000000, 1, 7999999);
    END_IF;

    accepted := FALSE;
    IF is_new AND commit_checksum = own_checksum THEN
        refused_sequence := commit_sequence;
        IF NOT started THEN
            refusal := 5;
        ELSIF NOT enable THEN
            refusal := 1;
        ELSIF operator_override THEN
            refusal := 2;
        ELSIF NOT AtesBetween(commit_owner, 1, 4194303) THEN
            refusal := 3;
        ELSIF owner <> 0 AND owner <> commit_owner THEN
            refusal := 3;
        ELSIF NOT within_limits THEN
            refusal := 4;
        ELSE
            refusal := 0;
            refused_sequence := 0;
            owner := commit_owner;
            accepted_sequence := commit_sequence;
            accepted := TRUE;
        END_IF;
    END_IF;
    started := TRUE;

    alive := accepted;
    IF heartbeat <> last_beat THEN
        last_beat := heartbeat;
        IF heartbeat / 4 = owner THEN
            alive := TRUE;
        ELSIF heartbeat / 4 + owner = 0 THEN
            owner := 0;
        END_IF;
    END_IF;

    watchdog(IN := owner <> 0 AND NOT alive, PT := watchdog_time);
    IF watchdog.Q OR operator_override OR NOT enable THEN
        owner := 0;
    END_IF;
END_FUNCTION_BLOCK

(* A well's volume, and its limit, which returns to its share when a loan lapses. *)
FUNCTION_BLOCK AtesWell
    VAR_INPUT
        accepted, set_volume, forget : BOOL;
        lapse_steps, limit_steps, share_steps : DINT;
        first_m3, opening_m3, in_m3, out_m3, max_m3h, loss_per_s, now_s : LREAL;
    END_VAR
    VAR_OUTPUT RETAIN
        volume_m3, limit_kept_m3, lapse_left_h : LREAL;
    END_VAR
    VAR RETAIN
        share_m3, before_s, before_in_m3, before_out_m3 : LREAL;
        has_run, has_limit, was_set : BOOL;
    END_VAR
    VAR
        passed_s, most_m3 : LREAL;
    END_VAR

    IF forget THEN
        has_run := FALSE;
        has_limit := FALSE;
        lapse_left_h := 0.0;
    END_IF;
    (* A step back, or one of over ten years, is a clock that has been set. *)
    passed_s := AtesCounted(before_s, now_s, 315360000.0);
    IF (set_volume AND NOT was_set) OR NOT has_run THEN
        volume_m3 := opening_m3;
    ELSE
        most_m3 := 2.0 * max_m3h * (1.0 + passed_s / 3600.0);
        volume_m3 := volume_m3 / (1.0 + loss_per_s * passed_s)
            + AtesCounted(before_in_m3, in_m3, most_m3)
            - AtesCounted(before_out_m3, out_m3, most_m3);
        IF volume_m3 < 0.0 THEN
            volume_m3 := 0.0;
        END_IF;
    END_IF;

    IF accepted THEN
        limit_kept_m3 := DINT_TO_LREAL(limit_steps);
        share_m3 := DINT_TO_LREAL(share_steps);
        lapse_left_h := DINT_TO_LREAL(lapse_steps) / 10.0;
        has_limit := TRUE;
    ELSIF NOT has_limit THEN
        limit_kept_m3 := first_m3;
    ELSIF lapse_left_h > 0.0 THEN
        lapse_left_h := lapse_left_h - passed_s / 3600.0;
        IF lapse_left_h < 0.000001 THEN
            lapse_left_h := 0.0;
            limit_kept_m3 := share_m3;
        END_IF;
    END_IF;

    has_run := TRUE;
    was_set := set_volume;
    before_s := now_s;
    before_in_m3 := in_m3;
    before_out_m3 := out_m3;
END_FUNCTION_BLOCK

(* An empty tank gets one more source every three minutes, and keeps them until it is a fifth full.
   A full one stops its sources until it has fallen to nine tenths. *)
FUNCTION_BLOCK AtesTank
    VAR_INPUT
        share : LREAL;
    END_VAR
    VAR_OUTPUT
        stages : DINT;
        is_full : BOOL;
    END_VAR
    VAR
        staging : TON;
        is_due : BOOL;
    END_VAR

    staging(IN := share <= 0.03 AND NOT is_due, PT := T#180s);
    is_due := staging.Q;
    IF share >= 0.2 THEN
        stages := 0;
    ELSIF share <= 0.03 AND stages < 100 AND (stages = 0 OR is_due) THEN
        stages := stages + 1;
    END_IF;
    is_full := share >= 0.98 OR (is_full AND share > 0.9);
END_FUNCTION_BLOCK
