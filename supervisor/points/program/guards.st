(* Whether a tank's level can be believed, and what the tank needs if so. *)
FUNCTION_BLOCK AtesTank
    VAR_INPUT
        share, share_per_s, passed_s : LREAL; (* The level, and the fastest that it can move *)
        has_failed, is_short, may_act : BOOL;
    END_VAR
    VAR_OUTPUT
        is_doubted : BOOL := TRUE;
        is_guarded, is_full, is_proven_empty : BOOL;
        stages : DINT; (* How many sources an empty tank calls for *)
    END_VAR
    VAR
        sound_s : LREAL := 300.0;
        followed, stage_s, waited_s : LREAL;
        is_sound, is_inside, has_read : BOOL;
    END_VAR

    (* A dead sensor looks like an empty or a full tank. So belief begins between the two, and
       a level has to reach either end at a pace that water can. *)
    is_sound := AtesWithin(share, -0.1, 1.25) AND NOT has_failed;
    is_inside := is_sound AND share > 0.03 AND share < 0.98;
    sound_s := sound_s + passed_s;
    IF NOT has_read THEN
        has_read := is_inside;
        followed := AtesBound(share, 0.0, 1.0);
    ELSIF NOT is_sound THEN
        sound_s := 0.0;
    ELSE
        followed := AtesBound(share, followed - share_per_s * passed_s, followed + share_per_s * passed_s);
        IF ABS(share - followed) > 0.1 + 60.0 * share_per_s OR (share = 0.0 AND followed > 0.05) THEN
            sound_s := 0.0;
            followed := share;
        END_IF;
    END_IF;

    (* Only a tank that stays empty, and whose building goes short, is helped for over ten minutes.
       A level that is still at either end by then may be stuck. *)
    IF is_full OR (stages > 0 AND (is_inside OR NOT is_short)) THEN
        waited_s := waited_s + passed_s;
    ELSE
        waited_s := 0.0;
    END_IF;
    IF waited_s > 600.0 AND NOT is_inside THEN
        sound_s := 0.0;
    END_IF;
    is_doubted := sound_s < 300.0 OR (is_doubted AND NOT is_inside);
    is_guarded := may_act AND NOT is_doubted;

    IF waited_s > 600.0 OR NOT is_guarded THEN
        is_full := FALSE;
        stages := 0;
        waited_s := 0.0;
    ELSE
        is_full := share >= 0.98 OR (is_full AND share > 0.9);
        IF share >= 0.2 THEN
            stages := 0;
        ELSIF share <= 0.03 THEN
            stage_s := stage_s + passed_s;
            IF stages = 0 OR (stage_s >= 180.0 AND stages < 100) THEN
                stages := stages + 1;
                stage_s := 0.0;
            END_IF;
        END_IF;
    END_IF;
    is_proven_empty := stages > 2 AND (is_proven_empty OR (is_short AND NOT is_inside));
END_FUNCTION_BLOCK

(* The water that a flow meter has counted since the last scan. While it counts nothing, the flow
   that was ordered adds up in unmetered_m3, so that a dead meter cannot overfill a well. *)
FUNCTION_BLOCK AtesMeter
    VAR_INPUT
        reading, ordered_m3h, max_m3h, passed_s, away_s : LREAL;
        is_rate, start_over : BOOL;
    END_VAR
    VAR_OUTPUT
        counted_m3, unmetered_m3 : LREAL;
        is_doubted : BOOL;
    END_VAR
    VAR_IN_OUT
        kept : AtesMeterMemory;
    END_VAR
    VAR
        rise_m3, near_m3, odd_m3, odd_s : LREAL;
        is_sound, is_odd, was_odd : BOOL;
    END_VAR

    IF start_over OR kept.layout_number <> 1 THEN
        kept.layout_number := 1;
        kept.total_m3 := AtesBound(reading, 0.0, 1000000000000.0);
        kept.still_s := 0.0;
        kept.unmetered_m3 := 0.0;
    END_IF;
    kept.still_s := kept.still_s + passed_s + away_s;
    kept.unmetered_m3 := kept.unmetered_m3 + ordered_m3h * passed_s / 3600.0;
    counted_m3 := 0.0;
    was_odd := is_odd;
    is_odd := FALSE;

    IF is_rate THEN
        is_sound := reading > -1000000.0 AND reading <= 3.0 * max_m3h;
        counted_m3 := ordered_m3h * passed_s / 3600.0;
        IF is_sound THEN
            counted_m3 := MAX(reading, 0.0) * passed_s / 3600.0;
        END_IF;
        IF counted_m3 > 0.0 THEN
            kept.unmetered_m3 := 0.0;
        END_IF;
    ELSE
        is_sound := AtesWithin(reading, 0.0, 1000000000000.0) AND (reading > 0.0 OR kept.total_m3 = 0.0);
        rise_m3 := reading - kept.total_m3;
        near_m3 := max_m3h / 4.0 + 1.25 * kept.unmetered_m3;
        is_odd := is_sound AND NOT AtesWithin(rise_m3, -max_m3h / 4.0, near_m3);
        IF is_sound AND rise_m3 > 0.0 AND NOT is_odd THEN
            counted_m3 := rise_m3;
        END_IF;
    END_IF;

    (* A step that the orders do not explain has to last five minutes. It is water if the pump
       could have moved it while the meter stood still, up to a day's. Else the meter is new. *)
    IF is_odd THEN
        odd_s := odd_s + passed_s;
        IF NOT (was_odd AND ABS(reading - odd_m3) <= near_m3) THEN
            odd_m3 := reading;
            odd_s := 0.0;
        ELSIF odd_s >= 300.0 THEN
            counted_m3 := MAX(kept.unmetered_m3, reading - odd_m3);
            IF AtesWithin(odd_m3 - kept.total_m3, 0.0,
                near_m3 + 1.25 * max_m3h * MIN((kept.still_s - odd_s) / 3600.0, 24.0)) THEN
                counted_m3 := MAX(rise_m3, 0.0);
            END_IF;
        END_IF;
    END_IF;
    IF NOT is_rate AND (counted_m3 > 0.0 OR (is_odd AND odd_s >= 300.0)) THEN
        kept.total_m3 := reading;
        kept.still_s := 0.0;
        kept.unmetered_m3 := 0.0;
    END_IF;
    unmetered_m3 := kept.unmetered_m3;
    is_doubted := unmetered_m3 > max_m3h OR NOT is_sound;
END_FUNCTION_BLOCK

(* A well's volume, and its limit, which returns to its share when a loan lapses. *)
FUNCTION_BLOCK AtesWell
    VAR_INPUT
        accepted, set_volume, time_is_settled : BOOL;
        lapse_steps, limit_steps, share_steps : DINT;
        first_m3, opening_m3, added_m3, unmetered_m3, max_m3h, loss_per_s, passed_s, away_s : LREAL;
    END_VAR
    VAR_OUTPUT
        volume_m3, limit_kept_m3, lapse_left_h : LREAL; (* The volume is -1 while it is unknown. *)
        has_room : BOOL;
    END_VAR
    VAR_IN_OUT
        kept : AtesWellMemory;
    END_VAR
    VAR
        room_m3 : LREAL;
        is_renewed : BOOL; (* Since the start, so that the time before does not count *)
    END_VAR

    IF kept.layout_number <> 1 OR NOT AtesWithin(kept.volume_m3, 0.0, 1000000000.0) THEN
        kept.layout_number := 1;
        kept.volume_m3 := 0.0;
        kept.is_entered := FALSE;
        kept.has_limit := FALSE;
    END_IF;
    (* The time without power is left out, so that a wrong clock cannot make room. *)
    kept.volume_m3 := MAX(kept.volume_m3 * EXP(-loss_per_s * passed_s) + added_m3, 0.0);
    IF set_volume AND AtesWithin(opening_m3, 0.0, 10000000.0) THEN
        kept.volume_m3 := opening_m3;
        kept.is_entered := TRUE;
    END_IF;

    IF accepted THEN
        kept.limit_m3 := DINT_TO_LREAL(limit_steps);
        kept.share_m3 := DINT_TO_LREAL(share_steps);
        kept.lapse_s := DINT_TO_LREAL(lapse_steps) * 360.0;
        kept.lapses := lapse_steps > 0;
        kept.has_limit := TRUE;
        is_renewed := TRUE;
    ELSIF NOT kept.has_limit THEN
        kept.limit_m3 := first_m3;
        kept.lapses := FALSE;
    ELSIF is_renewed THEN
        kept.lapse_s := kept.lapse_s - passed_s;
    ELSE
        kept.lapse_s := kept.lapse_s - passed_s - away_s;
    END_IF;
    limit_kept_m3 := kept.limit_m3;
    lapse_left_h := 0.0;
    IF kept.lapses AND kept.lapse_s > 0.0 THEN
        lapse_left_h := kept.lapse_s / 3600.0;
    ELSIF kept.lapses THEN
        limit_kept_m3 := kept.share_m3;
    END_IF;

    (* The lower of the two limits holds until it is sure whether the lapse has come. *)
    room_m3 := limit_kept_m3;
    IF kept.lapses AND NOT (is_renewed OR time_is_settled) THEN
        room_m3 := MIN(kept.limit_m3, kept.share_m3);
    END_IF;
    room_m3 := room_m3 - kept.volume_m3 - unmetered_m3;
    (* The well closes a minute's flow short of its limit, and opens with half an hour's room. *)
    has_room := room_m3 > max_m3h / 2.0 OR (has_room AND room_m3 > max_m3h / 60.0);
    volume_m3 := kept.volume_m3;
    IF NOT kept.is_entered THEN
        volume_m3 := -1.0;
        has_room := limit_kept_m3 >= 10000000.0;
    END_IF;
END_FUNCTION_BLOCK

(* The electricity that the plant may use. All that the meter shows beyond the plant's orders is
   set aside: the rest of the building, and what the machines use more than is stated. *)
FUNCTION_BLOCK AtesConnection
    VAR_INPUT
        measured_kw, ordered_kw, max_kw, other_kw, passed_s : LREAL;
    END_VAR
    VAR_OUTPUT
        free_kw : LREAL;
        is_doubted : BOOL;
    END_VAR
    VAR
        before_kw, recent_kw, seen_kw, aside_kw, still_s : LREAL;
        started : BOOL;
    END_VAR

    (* A machine that was turned down goes on drawing for a while. *)
    recent_kw := MAX(ordered_kw, recent_kw + (ordered_kw - recent_kw) * MIN(passed_s / 60.0, 1.0));
    still_s := still_s + passed_s;
    IF measured_kw = 0.0 OR NOT AtesWithin(measured_kw, -3.0 * max_kw, 3.0 * max_kw) THEN
        still_s := 300.0;
    ELSIF measured_kw <> before_kw THEN
        still_s := 0.0;
        before_kw := measured_kw;
        seen_kw := measured_kw - recent_kw;
        IF measured_kw > 0.99 * max_kw THEN
            seen_kw := measured_kw - ordered_kw;
        END_IF;
    END_IF;
    is_doubted := still_s >= 300.0;
    IF is_doubted THEN
        seen_kw := other_kw;
    END_IF;

    (* It rises in ten seconds, which lets an inrush pass, and falls in ten minutes. *)
    IF NOT started THEN
        aside_kw := MAX(other_kw, seen_kw);
    ELSIF seen_kw > aside_kw THEN
        aside_kw := aside_kw + (seen_kw - aside_kw) * MIN(passed_s / 10.0, 1.0);
    ELSE
        aside_kw := aside_kw + (seen_kw - aside_kw) * MIN(passed_s / 600.0, 1.0);
    END_IF;
    started := TRUE;
    free_kw := MAX(0.98 * max_kw - aside_kw, 0.0);
END_FUNCTION_BLOCK
