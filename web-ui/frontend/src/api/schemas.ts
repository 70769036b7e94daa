/** Made from /api/openapi.json by `npm run types`. Do not edit it. */

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

export type paths = Record<string, never>;
export type webhooks = Record<string, never>;
export interface components {
    schemas: {
        /** @description The wrong bits on one wire. A soft bit is wrong if its sign is; punctured ones are left out. */
        BitErrors: {
            /** @description The wrong bits in each stretch of `step` bits, from the frame's start. */
            along: number[];
            bits: number;
            block: string;
            step: number;
            wrong: number;
        };
        /** @description One block of a [`Graph`]. */
        BlockOutline: {
            fields?: components["schemas"]["FieldUse"] | null;
            /** @description The block that feeds each input; `in` is the graph's open input. */
            from: string[];
            input?: components["schemas"]["PortType"] | null;
            /** @description Its path, such as `rx.decoder`. */
            name: string;
            output?: components["schemas"]["PortType"] | null;
            /** @description What tools find it by: its `role`, or else the last step of its name. */
            role: string;
            /**
             * Format: double
             * @description Of its output, in Hz, if the wire carries a rate.
             */
            sample_rate?: number | null;
            /** @description Whether it transmits on a radio, real or simulated. */
            transmits: boolean;
            /** @description Empty for a block that a program supplied. */
            type: string;
            /** @description The parameters that are the same for every frame, but for long lists and tables. */
            values: Record<string, Json>;
            /** @description The block that runs it in a chain, if one does. */
            within?: string | null;
            /** @description The others, as the definition writes them. */
            written: {
                [key: string]: string;
            };
        };
        /** @description One block's counters at one moment. */
        BlockReport: {
            /** @description Whatever else the block counts. */
            events: {
                [key: string]: number;
            };
            /**
             * Format: int64
             * @description Frames taken.
             */
            frames_in: number;
            /**
             * Format: int64
             * @description Frames given out.
             */
            frames_out: number;
            /**
             * Format: int64
             * @description Items taken, in frames or not.
             */
            items_in: number;
            /** @description The block's path, such as `rx.decoder`. */
            name: string;
            /** @description Frames dropped, by reason. */
            rejected: {
                [key: string]: number;
            };
            /**
             * Format: double
             * @description Time spent working, that of the stages in its chains included. Of short calls, one in 17 is timed.
             */
            seconds: number;
            /** @description Why it has worked on nothing, if the user set or swapped it and it has not. */
            unused?: string;
            /** @description The mistakes that it has met and worked around. */
            warnings?: string[];
        };
        /** @enum {string} */
        BlockRole: "stage" | "stream" | "join" | "source" | "sink";
        /**
         * @description A kind of block that definitions can name.
         *
         *     Give it more than one constructor if it serves several item types; the wire into it picks one.
         */
        BlockType: {
            doc: string;
            fields?: components["schemas"]["FieldUse"] | null;
            job: string;
            name: string;
            other_names: string[];
            params: components["schemas"]["Param"][];
            ports: components["schemas"]["Signature"][];
            /** @description The folder of the source that declares it, by which the panel groups its palette. */
            subject: string;
            takes_all_lanes: boolean;
        };
        Comparison: {
            evm?: components["schemas"]["Evm"] | null;
            /**
             * @description Whether the receiver decodes the frame when the channel does nothing to it. If not, no wire
             *     can be compared.
             */
            is_decodable: boolean;
            /** @description The PSDU in hex; without its FCS unless `is_decodable`. */
            sent: string;
            /** @description For each wire of bits, soft bits or octets that is as long as it should be. */
            wires: components["schemas"]["BitErrors"][];
        };
        /** @description A radio to listen on for three seconds. */
        DeviceTest: {
            /** @description Null leaves it as it is. */
            antenna?: string | null;
            /** @description As `--device`. */
            device: string;
            /**
             * Format: double
             * @description In Hz; null for 915 MHz.
             */
            frequency?: number | null;
            /**
             * Format: double
             * @description In dB; null leaves it as it is.
             */
            gain?: number | null;
            /**
             * Format: double
             * @description In Hz; null for the highest that the driver sustains.
             */
            sample_rate?: number | null;
        };
        /** @description Unsaved work that is kept on disk. */
        DraftSummary: {
            id: string;
            name: string;
            origin: components["schemas"]["Origin"];
            /**
             * Format: double
             * @description Of its last change, in seconds since 1970.
             */
            time: number;
        };
        /** @description Where a frame was lost. */
        Dropped: {
            block: string;
            /** @description As the block counts it, or `bad_fcs`, `not_detected`, `not_as_sent` or `taken_by_no_branch`. */
            reason: string;
        };
        /**
         * @description One change to the definition. Its comments are kept.
         *
         *     `param`, `block_param` and `swap` are refused if the result cannot run while the text before
         *     could. The others may leave a text that cannot run, beside which the last working graph runs on.
         */
        Edit: {
            name: string;
            /** @enum {string} */
            op: "param";
            value: string;
        } | {
            block: string;
            name: string;
            /** @enum {string} */
            op: "block_param";
            value?: string | null;
        } | {
            block: string;
            /** @enum {string} */
            op: "swap";
            type: string;
        } | {
            block: string;
            /** @enum {string} */
            op: "add";
            params?: {
                [key: string]: string;
            };
            type: string;
            /** @description The path of a part that `group` made, to put the block into. */
            within?: string | null;
        } | {
            block: string;
            /** @enum {string} */
            op: "delete";
        } | {
            from: string;
            /** @enum {string} */
            op: "connect";
            to: string;
        } | {
            from: string;
            /** @enum {string} */
            op: "disconnect";
            to: string;
        } | {
            /** @enum {string} */
            op: "text";
            text: string;
        } | {
            blocks: string[];
            name: string;
            /** @enum {string} */
            op: "group";
        } | {
            /** @enum {string} */
            op: "move";
            places: {
                [key: string]: number[] | null;
            };
        } | {
            key: string;
            /** @enum {string} */
            op: "slider";
            range?: number[] | null;
        } | {
            edits: components["schemas"]["Edit"][];
            /** @enum {string} */
            op: "batch";
        };
        /** @description All in dB, against the mean power of the points that were sent. */
        Evm: {
            /** @description The block whose output was measured. */
            block: string;
            /** @description For each `step` symbols in turn. */
            by_symbol: (number | null)[];
            /** @description For each tone in use, from the lowest; null for a pilot. Empty for a single carrier. */
            by_tone: (number | null)[];
            /** Format: float */
            db: number;
            step: number;
        };
        /** @description The declaration of one field of a frame. */
        Field: {
            doc: string;
            kind: string;
            name: string;
            unit?: string | null;
        };
        /** @description What a block does with a frame's fields, apart from the look-ups in its parameters. */
        FieldUse: {
            /** @description The events that it counts for a receiver's funnel. */
            counts: string[];
            /** @description It cannot work without these. */
            needs: components["schemas"]["Field"][];
            /** @description It reads these if they are set. */
            reads: components["schemas"]["Field"][];
            /** @description It sets these. */
            sets: components["schemas"]["Field"][];
            /** @description Whether it may set fields that it does not list. */
            sets_others: boolean;
            /** @description Whether what comes out has only the fields that it sets, as a detector's marks do. */
            starts_afresh: boolean;
        };
        /** @description Paths from the server's folder, down to three folders deep and at most 1000 of each kind. */
        Files: {
            definitions: string[];
            recordings: string[];
        };
        /** @description A receiver that has found frames. */
        Finding: {
            /** Format: int64 */
            frames: number;
            /** @description The one channel that it listens to, if there are several and it cannot take all. */
            lane?: number | null;
            /** Format: double */
            offset_hz: number;
            phy: string;
            /** @description Each `KEY=VALUE`. */
            settings: string[];
        };
        Fit: {
            /** @description Whether it is declared to do the same job. */
            alike: boolean;
            type: string;
        };
        /**
         * @description The frames that a receiver detected, read the header of, and found good.
         *
         *     They are the events `detected`, `header_good` and `fcs_good`, whichever blocks count them.
         */
        Funnel: {
            /** @description Those of the three that some block counts. The others stay 0, which means nothing. */
            counted: string[];
            /**
             * Format: int64
             * @description Preambles found.
             */
            detected: number;
            /**
             * Format: int64
             * @description Frames with a good FCS.
             */
            fcs_good: number;
            /**
             * Format: int64
             * @description Headers that passed their check.
             */
            header_good: number;
            /**
             * Format: int64
             * @description How often the radio lost samples.
             */
            overflows: number;
            /**
             * Format: int64
             * @description Bursts that look like those of another PHY, which the definition's `neighbour` names.
             */
            passed_over: number;
            /** @description Each block that dropped something, with the reason and the count. */
            rejected: [
                string,
                string,
                number
            ][];
        };
        /**
         * @description The transmitter tests: of the recording, if that is the source, and else of our transmitter at
         *     four times its sample rate.
         */
        MeasureRequest: {
            /**
             * Format: double
             * @description Adds an amplifier that saturates this far above the mean power, in dB.
             * @default null
             */
            backoff_db: number | null;
            /**
             * @description `receiver` if left out, or `standard` for the standard's plain procedure.
             * @default receiver
             */
            evm_method: string;
            /**
             * Format: int64
             * @description 100 if left out.
             * @default null
             */
            frames: number | null;
            /**
             * @description Octets of each PSDU; 500 or the PHY's most if left out.
             * @default null
             */
            length: number | null;
            /**
             * Format: double
             * @description Adds noise at this SNR.
             * @default null
             */
            snr_db: number | null;
        };
        Measured: {
            /** @description As `[re, im]` pairs. */
            constellation: number[][];
            /** @description As `measure --json`. */
            result: Record<string, Json>;
            /** @description `hz`, `db`, `mask_db` (empty without a mask) and the `resolution` bandwidth. */
            spectrum: Record<string, Json>;
        };
        Named: {
            description: string;
            name: string;
        };
        /** @description What the text says of how it is drawn. */
        Notes: {
            /** @description The paths of the blocks in each part that `group` made. */
            groups: {
                [key: string]: string[];
            };
            /** @description `[x, y]` of each block that was moved, from the corner of the part that it is drawn in. */
            places: {
                [key: string]: [
                    number,
                    number
                ];
            };
            /** @description The range of each parameter that has a slider. */
            sliders: {
                [key: string]: [
                    number,
                    number
                ];
            };
        };
        Opening: {
            /** @description A built-in PHY, a file in the folder, or empty for a new flowgraph. */
            name: string;
            otherwise?: components["schemas"]["Source"] | null;
            /** @description Parameters of the definition to set at once, each as `KEY=VALUE`. */
            set?: string[];
            source?: components["schemas"]["Source"] | null;
        };
        /** @description Where a text came from, or was last saved. */
        Origin: {
            kind: components["schemas"]["OriginKind"];
            name: string;
        };
        /** @enum {string} */
        OriginKind: "built_in" | "file" | "new";
        /** @description The graph that runs, or would on starting. */
        Outline: {
            blocks: components["schemas"]["BlockOutline"][];
            /** @description The parameters that a simulation's `channel` takes. */
            channel_params: components["schemas"]["Param"][];
            description: string;
            /**
             * Format: double
             * @description The bandwidth in which a PHY's noise counts: its chip or symbol rate, but for OFDM.
             */
            noise_bandwidth?: number | null;
            /**
             * Format: double
             * @description The width of a PHY's signal, in Hz.
             */
            occupied_bandwidth?: number | null;
            /** @description The definition's parameters, as `phyflow list --json` gives them. */
            params: components["schemas"]["Param"][];
            /**
             * Format: double
             * @description Of a PHY; null for a flowgraph with its own sources.
             */
            sample_rate?: number | null;
            /** @description Whether it transmits on a radio. */
            transmits: boolean;
            /** @description The value of each. */
            values: Record<string, Json>;
            warnings: string[];
            /** @description The files that starting it replaces. */
            writes: string[];
        };
        Overview: {
            bins: number;
            /**
             * Format: int64
             * @description The columns of a whole tile, and the bins of each.
             */
            columns: number;
            /**
             * Format: double
             * @description Of its centre, in Hz, if the file tells.
             */
            frequency?: number | null;
            /**
             * Format: double
             * @description In Hz: the one given, or else the file's own; null if neither is known.
             */
            sample_rate?: number | null;
            /** Format: int64 */
            samples: number;
        };
        /**
         * @description A parameter of a block type or of a definition. It is required unless it has a default or is
         *     [`optional`](Self::optional).
         */
        Param: {
            choices: Json[];
            default: Json;
            doc: string;
            list: boolean;
            /** Format: double */
            max?: number | null;
            /** Format: double */
            min?: number | null;
            name: string;
            optional: boolean;
            type: components["schemas"]["ParamKind"];
            unit?: string | null;
        };
        /** @enum {string} */
        ParamKind: "flag" | "integer" | "number" | "complex" | "text" | "table" | "chain";
        /** @description One flowgraph of a definition, with what it inherits, before any check of its blocks and wires. */
        PartSketch: {
            /** @description Each block's name, and its `type` or else the definition that it uses. */
            blocks: [
                string,
                string
            ][];
            /** @description Empty for the one under plain `[blocks]`. */
            name: string;
            /** @description Each `from > to`, where `to` may end in the number of a join's input. */
            wires: [
                string,
                string
            ][];
        };
        /** @description A payload, to which the FCS is added. */
        Payload: {
            hex: string;
        } | {
            /** @description Sent as UTF-8. */
            text: string;
        };
        Pinned: {
            /** @description At most 8; null leaves the choice to the panel. */
            blocks?: string[] | null;
        };
        /** @description The place in a definition that an [`Error`] points at. */
        Place: {
            /** @description In characters, from 1. */
            column: number;
            /** @description The definition's name or path. */
            file: string;
            /** @description In characters. */
            length: number;
            /** @description From 1. */
            line: number;
        };
        /**
         * @description What a port carries, as a value.
         * @enum {string}
         */
        PortType: "octets" | "bits" | "soft_bits" | "samples" | "reals";
        /** @description Why something cannot be done. */
        Problem: {
            /** @description The way out. */
            help?: string | null;
            message: string;
            /** @description The files that the request would have destroyed. */
            overwrites?: string[];
            place?: components["schemas"]["Place"] | null;
        };
        /** @description A radio, tuned to the PHY's `frequency`, through the receiver. */
        Radio: {
            /** @default null */
            antenna: string | null;
            /**
             * @description As `--device`, such as `driver=sim`.
             * @default
             */
            device: string;
            /**
             * Format: double
             * @description Of the receiver, in dB; null leaves it as it is.
             * @default null
             */
            gain: number | null;
            /**
             * @description What is transmitted; its noise is that of the simulated radio.
             * @default {
             *       "snr_db": 20,
             *       "ppm": 0,
             *       "length": null,
             *       "frames_per_second": 20,
             *       "channel": {}
             *     }
             */
            traffic: components["schemas"]["Simulation"];
            /**
             * @description Also transmits. Hardware does only if the server was started with `--allow-transmit`.
             * @default false
             */
            transmit: boolean;
            /**
             * @description Of the transmitter; null for the same.
             * @default null
             */
            tx_antenna: string | null;
        };
        /** @description A radio that can be opened. */
        RadioInfo: {
            /** @description What picks it. */
            args: string;
            /** @description What it is. */
            label: string;
            /** @description Whether it is the simulated one. */
            simulated: boolean;
        };
        /** @description What a radio gave in [`Radio::test`]. */
        RadioTest: {
            /**
             * Format: double
             * @description The share of samples with I or Q at full scale.
             */
            clipped: number;
            /**
             * Format: double
             * @description The power of the DC offset.
             */
            dc_dbfs?: number | null;
            /**
             * Format: double
             * @description Of the centre, in Hz.
             */
            frequency: number;
            /**
             * Format: double
             * @description The mean power without the DC offset, where a magnitude of 1 is 0 dBFS.
             */
            level_dbfs?: number | null;
            /**
             * Format: int64
             * @description How often samples were lost.
             */
            overflows: number;
            /** @description Whether the driver reports losses. If not, only those of 20 ms or more in a second are found. */
            overflows_reported: boolean;
            /** @description Whether no sample was lost. */
            pass: boolean;
            /**
             * Format: double
             * @description In Hz.
             */
            sample_rate: number;
            /**
             * Format: int64
             * @description Samples received.
             */
            samples: number;
        };
        /** @description A row of the list of frames: a detection, or a simulated frame that was not detected. */
        Received: {
            /** @description Whether the receiver gave out a PSDU, good or bad. */
            came_out: boolean;
            dropped?: components["schemas"]["Dropped"] | null;
            fcs_ok: boolean;
            /** @description Those of `rx --json`: `sample`, `span`, `snr_db`, `cfo_hz`, `evm_db` and the PHY's own. */
            fields: Record<string, Json>;
            /**
             * Format: int64
             * @description The number that the probes show too. A simulated frame has that of its burst, from 0. Others
             *     are numbered as they are detected, from 1.
             */
            frame: number;
            /** @description In octets. */
            length: number;
            /**
             * Format: int64
             * @description As in the status.
             */
            listing: number;
            mode?: string | null;
            /**
             * Format: int64
             * @description Rises with each row, from 1.
             */
            number: number;
            /** @description In hex, FCS included; cut off after 4096 octets. */
            psdu: string;
            /**
             * Format: double
             * @description From the start of the recording; null for other sources.
             */
            seconds?: number | null;
            /**
             * Format: int64
             * @description Its place in an aggregate.
             */
            subframe?: number | null;
            /**
             * Format: double
             * @description Seconds since 1970. For a recording it is the file's own time, or else the same as `seconds`.
             */
            time: number;
            /** @description Whether someone typed it. */
            typed: boolean;
        };
        /** @description A file in the server's folder, through the receiver. */
        Recording: {
            /**
             * @description As `--format`; null to take it from the file.
             * @default null
             */
            format: string | null;
            /**
             * Format: double
             * @description Receives only from this second of the file on; null for its start.
             * @default null
             */
            from_seconds: number | null;
            /**
             * @description As `--lane`: reads only this channel, counted from 0.
             * @default null
             */
            lane: number | null;
            /**
             * Format: double
             * @description Where the signal lies, in Hz from the centre.
             * @default 0
             */
            offset: number;
            /** @default  */
            path: string;
            /**
             * @description Plays it again whenever it has ended.
             * @default false
             */
            repeat: boolean;
            /**
             * Format: double
             * @description In Hz; null for the file's own, or else the PHY's.
             * @default null
             */
            sample_rate: number | null;
            /**
             * Format: int64
             * @description As `--skip-octets`: takes the file as raw samples after a header of this length.
             * @default null
             */
            skip_octets: number | null;
            /**
             * @description Exchanges I and Q.
             * @default false
             */
            swap_iq: boolean;
            /**
             * Format: double
             * @description And only up to this one; null for its end.
             * @default null
             */
            to_seconds: number | null;
            /**
             * @description As `--variable`: one of the file's arrays, columns or recordings.
             * @default null
             */
            variable: string | null;
        };
        Save: {
            /** @description A path in the folder that ends in `.toml`. */
            name: string;
            /** @description Whether it may replace any file of that name. */
            replace?: boolean;
            /** @description Whether it may replace the definition's own file, if nothing else has changed that. */
            update?: boolean;
        };
        Scanned: {
            findings: components["schemas"]["Finding"][];
            /** @description At most 10000 frames, and as many bursts. */
            spots: components["schemas"]["Spot"][];
            /** @description Receivers that read the headers of some bursts, though no FCS holds. */
            suspects: components["schemas"]["Finding"][];
            /** @description How many bursts no receiver decoded. */
            undecoded: number;
        };
        /** @description One way to use a block type: what goes in and what comes out. */
        Signature: {
            input?: components["schemas"]["PortType"] | null;
            output?: components["schemas"]["PortType"] | null;
            role: components["schemas"]["BlockRole"];
        };
        /** @description Random frames through the transmitter and a simulated channel. */
        Simulation: {
            /**
             * @description Settings of the channel, as `--set channel.KEY=VALUE` takes them.
             * @default {}
             */
            channel: {
                [key: string]: string;
            };
            /**
             * Format: double
             * @description 0 to 1000; with 0, only typed payloads are sent.
             * @default 20
             */
            frames_per_second: number;
            /**
             * @description Octets of each PSDU; null for 100, or the PHY's most.
             * @default null
             */
            length: number | null;
            /**
             * Format: double
             * @default 0
             */
            ppm: number;
            /**
             * Format: double
             * @description Null for no noise.
             * @default 20
             */
            snr_db: number | null;
        };
        /** @description One frame on a wire, or a stretch of a plain stream. */
        Snapshot: {
            /** @description The block whose output it is. */
            block: string;
            /** @description The frame's fields, among them `channel`, the estimate, as `[re, im]` pairs. */
            fields: Record<string, Json>;
            /**
             * Format: int64
             * @description The `frame` that the list of frames gives it; null for a plain stream.
             */
            frame?: number | null;
            items: components["schemas"]["PortType"];
            /** @description The streams or antennas. `length` and `start` are those of each, and `values` has one after another. */
            lanes: number;
            /** @description The items in the whole frame or stretch. */
            length: number;
            /** @description Where `values` begin in it. Of more than 8192 items, the strongest stretch is taken. */
            start: number;
            /** @description For samples, I and Q in turn. */
            values: number[];
        };
        /** @description What feeds a PHY. A definition with sources of its own ignores it. */
        Source: (components["schemas"]["Simulation"] & {
            /** @enum {string} */
            kind: "simulation";
        }) | (components["schemas"]["Recording"] & {
            /** @enum {string} */
            kind: "recording";
        }) | (components["schemas"]["Radio"] & {
            /** @enum {string} */
            kind: "radio";
        });
        /** @description A frame or a burst, in time and frequency. */
        Spot: {
            /** @description The place among the findings of the receiver that decoded it; null if none did. */
            finding?: number | null;
            /** Format: double */
            offset_hz: number;
            /** Format: int64 */
            sample: number;
            /** Format: int64 */
            span: number;
            /** Format: double */
            width_hz: number;
        };
        Start: {
            /**
             * @description Whether the graph may replace files that have something in them.
             * @default false
             */
            overwrite: boolean;
        };
        Starter: string | number;
        /** @description All that changes only when someone changes it, or a graph ends. */
        State: {
            can_redo: boolean;
            can_undo: boolean;
            /** @description Why unsaved work cannot be kept on disk. */
            draft_problem?: string | null;
            /** @description Other unsaved work that can be restored, the newest first. */
            drafts: components["schemas"]["DraftSummary"][];
            failure?: components["schemas"]["Problem"] | null;
            graph: components["schemas"]["Outline"];
            /** @description Why the graph was not started by itself. */
            held?: string | null;
            /** @description The path in the folder that the definition has, or would have. */
            name: string;
            notes: components["schemas"]["Notes"];
            origin: components["schemas"]["Origin"];
            /** @description The blocks whose probes are pinned; null until someone has chosen any. */
            pinned?: string[] | null;
            problem?: components["schemas"]["Problem"] | null;
            /**
             * Format: int64
             * @description Rises with every change.
             */
            revision: number;
            running: boolean;
            /** @description The parts of `text` as written; null if it cannot be read. */
            sketch?: components["schemas"]["PartSketch"][] | null;
            source: components["schemas"]["Source"];
            /** @description The definition, as edited. */
            text: string;
            /** @description Text that was typed in the editor and is not applied yet. */
            typed?: string | null;
            /** @description Whether `text` differs from what was opened or last saved. */
            unsaved: boolean;
        };
        /** @description The counters. */
        Status: {
            blocks: components["schemas"]["BlockReport"][];
            /**
             * Format: int64
             * @description Rises whenever the counters below start again from zero: with each new graph or parameter.
             */
            epoch: number;
            funnel: components["schemas"]["Funnel"];
            /** @description What to try, if no frame was good. */
            hint?: string | null;
            /**
             * Format: int64
             * @description Rises whenever the list of frames is emptied: for another PHY or kind of source, and for each
             *     change to how a recording is received.
             */
            listing: number;
            /**
             * Format: int64
             * @description Frames sent that did not, leaving out those that may still be under way.
             */
            lost: number;
            /**
             * Format: int64
             * @description Frames that came out with a good FCS.
             */
            received: number;
            /**
             * Format: int64
             * @description Frames sent; 0 if nothing is transmitted.
             */
            sent: number;
            /**
             * Format: double
             * @description Seconds since the server started.
             */
            time: number;
            /** @description Mistakes that showed only as the graph ran. */
            warnings: string[];
        };
        /** @description What one block made of the frame. */
        Step: {
            block: string;
            /** @description The frame fields that it set or changed. A long list is given as its length, in words. */
            fields: Record<string, Json>;
            items?: components["schemas"]["PortType"] | null;
            lanes: number;
            /** @description The items of each lane. */
            length: number;
        };
        /** @description A sweep of the running definition. A simulation's settings hold for all but the swept key. */
        SweepRequest: {
            /** @description `snr_db` if left out; also `ebn0_db`, `ppm`, `length` or a key of `--set`. */
            axis?: string | null;
            /**
             * Format: int64
             * @description It ends sooner once this many are lost.
             */
            errors?: number | null;
            /**
             * Format: int64
             * @description A point ends after this many frames.
             */
            frames: number;
            /** @description `FROM:STEP:TO`, or a list with commas. */
            levels: string;
            /** Format: int64 */
            seed?: number;
            /** @description Each `KEY=VALUE`, as `--set` takes it. A block's parameter goes to the variants that have it. */
            set?: string[];
            /** @description Each `KEY=A,B`, such as `rx.decoder.type=viterbi,viterbi_hard`. */
            vary?: string[];
        };
        /** @description A sweep as far as it has come. */
        SweepState: {
            axis: string;
            /** @description What gives the same counts, once the definition is saved. */
            command: string;
            failure?: components["schemas"]["Problem"] | null;
            /** Format: int64 */
            id: number;
            /** @description As the lines of `sweep --json`; those with no frame `sent` are yet to begin. */
            points: Record<string, Json>[];
            /**
             * Format: int64
             * @description Rises whenever the rest changes.
             */
            revision: number;
            running: boolean;
            /** @description One for each variant, with its `crossings`. */
            summaries: Record<string, Json>[];
            /** @description Mistakes that may make the counts mean something else. */
            warnings: string[];
        };
        /** @description One frame's way through the graph as it is now. */
        Trace: {
            comparison?: components["schemas"]["Comparison"] | null;
            dropped?: components["schemas"]["Dropped"] | null;
            /**
             * Format: int64
             * @description As in the list of frames.
             */
            frame: number;
            /** Format: int64 */
            id: number;
            /** @description What it was sent through or taken from, in words. */
            origin: string;
            /** @description In hex; null if nothing came out. */
            psdu?: string | null;
            /** @description The block that feeds the receiver, or reads the recording: its wire has the frame's samples. */
            samples_from: string;
            /** @description In the order of the graph's blocks. */
            steps: components["schemas"]["Step"][];
            /** Format: int64 */
            subframe?: number | null;
        };
        Typed: {
            /** @description Null forgets it. */
            text?: string | null;
        };
        Wanted: {
            /** Format: int64 */
            number: number;
            /** @enum {string} */
            of: "list";
        } | {
            /** Format: int64 */
            frame: number;
            /** @enum {string} */
            of: "sweep";
            point: number;
            /** Format: int64 */
            sweep: number;
        };
    };
    responses: never;
    parameters: never;
    requestBodies: never;
    headers: never;
    pathItems: never;
}
export type $defs = Record<string, never>;
export type operations = Record<string, never>;
