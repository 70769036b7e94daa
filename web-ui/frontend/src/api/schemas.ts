/** Made from /api/openapi.json by `npm run types`. Do not edit it. */

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

export type paths = Record<string, never>;
export type webhooks = Record<string, never>;
export interface components {
    schemas: {
        /**
         * @description A definition without the blocks that its settings never use. A receiver's are those that the
         *     transmitter's frames go through.
         */
        Active: {
            /** @description The blocks that are left. */
            blocks: components["schemas"]["ActiveBlock"][];
            /** @description Each other block, and why it is hidden. */
            hidden: {
                [key: string]: string;
            };
            /** @description Of the trial frames' PSDU, in octets; none if no frame was sent. */
            length?: number | null;
            /** @description The definition's name or path. */
            name: string;
            /** @description Why no frame was sent, or none came back. */
            shortfall?: string | null;
        };
        /** @description A block that frames of this mode go through, or may. */
        ActiveBlock: {
            /** @description The blocks that feed it, once the hidden ones are gone. */
            from: string[];
            /** @description Its path. */
            name: string;
            /** @description Those that the definition gives it. */
            settings: components["schemas"]["ActiveSetting"][];
            /** @description The name of its type. */
            type: string;
            /** @description The block that runs it in a chain, if one does. */
            within?: string | null;
        };
        ActiveGraph: {
            /** @description As `phyflow show --active --json` gives it. */
            active: components["schemas"]["Active"];
            /** @description Those of the running graph that are left, wired past the others. */
            blocks: components["schemas"]["BlockOutline"][];
            /** @description How many blocks run, and what the signs among the values mean. */
            notes: string[];
        };
        /** @description One parameter of a block, or as `set.NAME` a field that it sets. */
        ActiveSetting: {
            /** @description Whether the value is a list with one entry for each lane. */
            by_lane: boolean;
            /** @description The fields through which it may differ between frames of this mode. */
            follows: string[];
            /** @description Whether the definition has it worked out for each frame. */
            looked_up: boolean;
            /** @description As the definition writes it. */
            name: string;
            /** @description The value in brief, with `*` if it holds for one length; or else `f(@field)`. */
            text: string;
            /** @description None if it stays a look-up. If it `follows` a field, it holds only for the trial's `length`. */
            value?: Record<string, Json> | null;
        };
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
        /** @description Carriers by their numbers. */
        Channels: "all" | {
            /** @description Only these. */
            listed: number[];
        };
        /** @description One pair of axes with its curves. */
        Chart: {
            curves: components["schemas"]["Curve"][];
            /** @description Whether y is a rate, which is drawn on a logarithmic axis that has no place for zero. */
            is_log: boolean;
            /** @description What it shows, in short: `per`, a metric's name, `CCDF of papr_db`, `detection against false_alarms`. */
            name: string;
            /** @description The labels of the axes. */
            x: string;
            y: string;
        };
        /** @description One line of a file, or one setting. */
        Citation: {
            /** @description A built-in name or a path; none for a setting, and for the default of a block's type. */
            file?: string | null;
            /** @description From 1. */
            line?: number | null;
            /** @description What it does for the name. */
            relation: components["schemas"]["Relation"];
            /** @description What is written there, on one line and cut short. */
            text: string;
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
        /** @description Where a curve crosses one error rate, by a straight line on the logarithmic plot. */
        Crossing: {
            /**
             * Format: double
             * @description The level less that of the first variant.
             */
            difference: number | null;
            /** @description Where the two edges of the points' 95% intervals cross it. */
            interval: number[] | null;
            /**
             * Format: double
             * @description None if no two points lie on either side of it.
             */
            level: number | null;
            /**
             * Format: double
             * @description The share of frames lost.
             */
            per: number;
        };
        /** @description The points of one variant. */
        Curve: {
            /** @description Empty if nothing is varied. */
            name: string;
            /** @description By rising level: x, y, and the edges of y's interval, which are y itself if it has none. */
            points: [
                number,
                number,
                number,
                number
            ][];
        };
        /** @description A radio, and how it is set. */
        Device: {
            /**
             * @description The antenna port.
             * @default null
             */
            antenna: string | null;
            /**
             * @description As `phyflow devices` lists them, such as `driver=sim`.
             * @default
             */
            args: string;
            /**
             * Format: double
             * @description In dB; in a link, the receiver's.
             * @default null
             */
            gain: number | null;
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
        /** @description What the search for a cause has found. */
        Diagnosis: {
            alternative: components["schemas"]["Remedy"] | null;
            /**
             * Format: double
             * @description The PHY's own rate in Hz, if that was taken for lack of any other.
             */
            assumed_rate: number | null;
            /**
             * Format: int64
             * @description The good frames that the excerpt gives with no change. If there are any, nothing is tried.
             */
            frames: number;
            remedy: components["schemas"]["Remedy"] | null;
            /** @description The kinds of change that were tried. */
            tried: string[];
        };
        Done: {
            /** @description What gives the same in the server's folder. */
            command: string;
            /** @description As the command gives it with `--json`. For `rx` and `scan`, its lines are under `frames`. */
            result: Json;
            /** @description What the job has told on the way, mistakes too. */
            warnings: string[];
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
         *     `param`, `block_param`, `block_params`, `swap`, `rename`, `group` and `ungroup` are refused if the
         *     result cannot run while the text before could. The others may leave a text that cannot run, beside
         *     which the last working graph runs on.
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
            op: "block_params";
            values: {
                [key: string]: string | null;
            };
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
            block: string;
            name: string;
            /** @enum {string} */
            op: "rename";
        } | {
            blocks: components["schemas"]["Pasted"][];
            name: string;
            /** @enum {string} */
            op: "paste";
            text: string;
            /** @description As for `add`. */
            within?: string | null;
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
            op: "ungroup";
            part: string;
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
        /**
         * @description How the points that give the EVM are recovered.
         * @enum {string}
         */
        EvmMethod: "receiver" | "standard";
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
        Fit: {
            /** @description Whether it is declared to do the same job. */
            alike: boolean;
            type: string;
        };
        /** @description A receiver that has found frames. */
        Found: {
            /** @description What receives them again. */
            command: string;
            /**
             * Format: int64
             * @description How many it has found.
             */
            frames: number;
            /** @description The one channel that it listens to, if there are several and it cannot take all. */
            lane: number | null;
            /**
             * Format: double
             * @description From the centre.
             */
            offset_hz: number;
            /** @description The name of its PHY. */
            phy: string;
            /** @description Each `KEY=VALUE`. */
            settings: string[];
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
        /** @description Sample files, and how to read them. */
        Input: {
            /**
             * @description Such as `cs16`; by default from the file or its name.
             * @default null
             */
            format: string | null;
            /**
             * Format: double
             * @description Reads only from this second of the file on.
             * @default null
             */
            from_seconds: number | null;
            /**
             * @description Reads only this channel, counted from 0.
             * @default null
             */
            lane: number | null;
            /**
             * @description One file, or one for each antenna.
             * @default []
             */
            paths: string[];
            /**
             * Format: int64
             * @description Takes the file as raw samples after a header of this length.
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
             * @description Reads only up to this second.
             * @default null
             */
            to_seconds: number | null;
            /**
             * @description One of the file's arrays, columns or recordings.
             * @default null
             */
            variable: string | null;
        };
        /** @description Any job. Its fields are the flags of the command of that name. */
        Job: (components["schemas"]["TxJob"] & {
            /** @enum {string} */
            job: "tx";
        }) | (components["schemas"]["RxJob"] & {
            /** @enum {string} */
            job: "rx";
        }) | (components["schemas"]["LinkJob"] & {
            /** @enum {string} */
            job: "link";
        }) | (components["schemas"]["Sweep"] & {
            /** @enum {string} */
            job: "sweep";
        }) | (components["schemas"]["MeasureJob"] & {
            /** @enum {string} */
            job: "measure";
        }) | (components["schemas"]["ScanJob"] & {
            /** @enum {string} */
            job: "scan";
        }) | (components["schemas"]["RxJob"] & {
            /** @enum {string} */
            job: "diagnose";
        });
        /** @description What `phyflow link` does. */
        LinkJob: {
            /**
             * @description Keeps the radio's stream running between the bursts.
             * @default false
             */
            continuous: boolean;
            /** @default null */
            device: components["schemas"]["Device"] | null;
            /**
             * Format: double
             * @description In dB.
             * @default null
             */
            ebn0: number | null;
            /**
             * @description The most items that a frame may hold.
             * @default null
             */
            frame_limit: number | null;
            /**
             * Format: int64
             * @description 100 if left out.
             * @default null
             */
            frames: number | null;
            /**
             * @description Octets of each PSDU; 100 or the PHY's most if left out.
             * @default null
             */
            length: number | null;
            /**
             * @description What is measured besides the errors: built-in metrics, or `BLOCK@FIELD`.
             * @default []
             */
            metrics: string[];
            /**
             * @description A built-in PHY or the path of a definition.
             * @default
             */
            phy: string;
            /**
             * Format: double
             * @description How fast the transmitter's oscillator runs.
             * @default null
             */
            ppm: number | null;
            /**
             * Format: int64
             * @description Sends only the frame with this number.
             * @default null
             */
            replay: number | null;
            /**
             * @description A second radio, which receives.
             * @default null
             */
            rx_device: string | null;
            /**
             * Format: double
             * @description Of the radios, in Hz.
             * @default null
             */
            sample_rate: number | null;
            /**
             * @description The file for the samples that reach the receiver.
             * @default null
             */
            save: string | null;
            /**
             * Format: int64
             * @description Fixes all that is random.
             * @default 0
             */
            seed: number;
            /**
             * @description Each `KEY=VALUE`, of the PHY or under `channel.`.
             * @default []
             */
            set: string[];
            /**
             * Format: double
             * @description In dB; without this or `ebn0` there is no noise.
             * @default null
             */
            snr: number | null;
            /**
             * @description Each `BLOCK=NAME.npy`.
             * @default []
             */
            taps: string[];
            /**
             * @description The transmitter's antenna port.
             * @default null
             */
            tx_antenna: string | null;
            /**
             * Format: double
             * @description In dB.
             * @default null
             */
            tx_gain: number | null;
        };
        /** @description What `phyflow measure` does. It has one of `input`, `simulate` and `noise_figure`. */
        MeasureJob: {
            /**
             * @description How the EVM is measured.
             * @default receiver
             */
            evm_method: components["schemas"]["EvmMethod"];
            /**
             * @description The most items that a frame may hold.
             * @default null
             */
            frame_limit: number | null;
            /**
             * Format: int64
             * @description 100 of the simulated transmitter, or 200 for each level of the sensitivity test, if left out.
             * @default null
             */
            frames: number | null;
            /**
             * @description The recording of a transmitter.
             * @default {
             *       "paths": [],
             *       "format": null,
             *       "variable": null,
             *       "skip_octets": null,
             *       "lane": null,
             *       "swap_iq": false,
             *       "from_seconds": null,
             *       "to_seconds": null
             *     }
             */
            input: components["schemas"]["Input"];
            /**
             * @description Octets of each simulated PSDU; 500 or the PHY's most if left out.
             * @default null
             */
            length: number | null;
            /**
             * Format: double
             * @description Tests the receiver's sensitivity, behind a front end with this noise figure in dB.
             * @default null
             */
            noise_figure: number | null;
            /**
             * Format: double
             * @description Where its signal lies, in Hz from the centre.
             * @default null
             */
            offset: number | null;
            /**
             * @description A built-in PHY or the path of a definition.
             * @default
             */
            phy: string;
            /**
             * Format: double
             * @description How fast its oscillator runs.
             * @default null
             */
            ppm: number | null;
            /**
             * Format: double
             * @description Of the recording, in Hz.
             * @default null
             */
            sample_rate: number | null;
            /**
             * @description Each `KEY=VALUE`.
             * @default []
             */
            set: string[];
            /**
             * @description Tests the PHY's own transmitter, at four times its sample rate.
             * @default false
             */
            simulate: boolean;
            /**
             * Format: double
             * @description Adds noise to the simulated transmitter, at this SNR in dB.
             * @default null
             */
            snr: number | null;
        };
        /**
         * @description The transmitter tests: of the recording, if that is the source, and else of our transmitter at
         *     four times its sample rate, with the source's amplifier and oscillator.
         */
        MeasureRequest: {
            /**
             * Format: double
             * @description Gives it an amplifier that saturates this far above the mean power, in dB, in place of the source's.
             * @default null
             */
            backoff_db: number | null;
            /**
             * @description `receiver` if left out, or `standard` for the standard's plain procedure.
             * @default receiver
             */
            evm_method: components["schemas"]["EvmMethod"];
            /**
             * Format: int64
             * @description 100 if left out.
             * @default null
             */
            frames: number | null;
            /**
             * Format: double
             * @description The carrier that the transmitter should be on, in Hz. If left out, it is the one that was set, or
             *     else the recording's own.
             * @default null
             */
            frequency: number | null;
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
            constellation: [
                number,
                number
            ][];
            /** @description False if the definition must be saved before the result's `command` gives the same. */
            is_saved: boolean;
            /** @description As `measure --json`. */
            result: components["schemas"]["Measurement"];
            spectrum: components["schemas"]["Spectrum"];
            /** @description The PHY, the file and the settings. */
            title: string;
            /** @description Settings that had no part in it, and other mistakes. */
            warnings: string[];
        };
        /** @description What a recording tells of its transmitter. */
        Measurement: {
            /**
             * Format: double
             * @description The same as a share of the carrier, if that is known.
             */
            carrier_ppm: number | null;
            /**
             * Format: double
             * @description The median over the frames.
             */
            cfo_hz: number | null;
            /**
             * Format: double
             * @description The median over the frames.
             */
            clock_ppm: number | null;
            /** @description What gives this result again. It names the PHY, the file and the settings. */
            command?: string | null;
            /**
             * Format: double
             * @description Over all frames.
             */
            evm_db: number | null;
            /** @description How `evm_db` was measured. */
            evm_method: components["schemas"]["EvmMethod"];
            /** @description The frames measured. */
            frames: number;
            job?: components["schemas"]["MeasureJob"] | null;
            /**
             * Format: double
             * @description The highest sample of the frames over their mean power.
             */
            papr_db: number | null;
            /** @description Whether some test passed and none failed. */
            pass: boolean;
            /** @description Each quantity that the standard limits. */
            tests: components["schemas"]["Test"][];
            /** @description The limits that could not be tested. Unless there are none, a pass is not the standard's. */
            untested: string[];
            /** @description The same, with a failure told from tests that could not be done. */
            verdict: components["schemas"]["Verdict"];
        };
        /** @description The mean of one number over the frames of a link or a point, or over a point's episodes. */
        Metric: {
            /** @description Of a peak-to-average ratio: rising levels in dB, each with the share of bursts above it. */
            ccdf?: [
                number,
                number
            ][];
            /**
             * Format: int64
             * @description The frames or episodes that gave a value. The mean says nothing of the others.
             */
            count: number;
            /** @description Its 95% interval; none if too few gave a value to tell their spread. */
            interval: [
                number,
                number
            ] | null;
            /**
             * Format: double
             * @description None if nothing gave a value. One in dB is taken over powers.
             */
            mean: number | null;
            /** @description Such as `dB`; empty if it has none, or none that is known. */
            unit: string;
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
            /** @description With an empty name: starts a PHY, with a transmitter and a receiver that work. */
            phy?: boolean;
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
            /** @description The built-in fading models that its `model` takes. */
            channel_models: string[];
            /** @description The parameters that a simulation's `channel` takes. */
            channel_params: components["schemas"]["Param"][];
            /** @description The value in force of each, also where the PHY or the fading model gives it. */
            channel_values: Record<string, Json>;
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
            /** @description Changes whenever the file is written. */
            version: string;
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
        /** @description A block to paste. */
        Pasted: {
            /** @description The path of the copy. */
            block: string;
            /** @description The path of the original. */
            from: string;
            /** @description Its type, which a swap or a rule may have changed. */
            type: string;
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
        /** @description One variant at one level. */
        Point: {
            /**
             * Format: double
             * @description The share of payload bits that were wrong. Half of those that never came out count as wrong.
             *     Episodes do not count it, so for them it is NaN.
             */
            ber: number;
            /** @description Its 95% interval, from the spread between frames, since wrong bits come in bunches. */
            ber_interval: [
                number,
                number
            ];
            /** Format: int64 */
            bits_per_frame: number;
            /** @description Whether it has all its frames or errors. */
            done: boolean;
            /**
             * Format: int64
             * @description Those that it has run; none unless the sweep is of a program.
             */
            episodes?: number | null;
            /** @description The numbers of the first 20 frames that were lost. */
            failed: number[];
            /** @description The keys that are set for other variants, whose block types have them. */
            left_out?: string[];
            /**
             * Format: double
             * @description The value of the key that is swept.
             */
            level: number;
            losses?: components["schemas"]["Metric"] | null;
            /** @description Each metric by its name. */
            metrics?: {
                [key: string]: components["schemas"]["Metric"];
            };
            /**
             * Format: double
             * @description The share of frames lost. NaN, which JSON writes as null, after episodes that sent none.
             */
            per: number;
            /** @description Its 95% interval, by Wilson's method. */
            per_interval: [
                number,
                number
            ];
            /**
             * Format: int64
             * @description Those that came out whole and with a good FCS.
             */
            received: number;
            /**
             * Format: int64
             * @description Frames sent.
             */
            sent: number;
            /**
             * Format: double
             * @description None without noise.
             */
            snr_db: number | null;
            /** @description Its settings, as `KEY=VALUE`; empty if nothing is varied. */
            variant: string;
            /**
             * Format: int64
             * @description The sum over the frames of twice their wrong bits, and of the squares of that.
             */
            wrong_half_bits: number;
            wrong_half_bits_squared: number;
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
        /** @description A program of a sweep. A kept result holds only its name and its keys. */
        Program: {
            /** @description Those that go to it, and not to the PHY. */
            keys: string[];
            name: string;
        };
        /** @description Where the receiver is in a recording. */
        Progress: {
            /** @description Whether the file has been written since this pass began, so that the frames are of its old content. */
            is_outdated: boolean;
            /**
             * Format: int64
             * @description From 1. With `repeat`, the counters run on from pass to pass.
             */
            pass: number;
            /**
             * Format: double
             * @description Received so far in this pass, of `total_seconds`.
             */
            seconds: number;
            /**
             * Format: double
             * @description Of the file, or of its time span.
             */
            total_seconds: number;
        };
        /** @description One thing that goes by a name, and the lines that give it its value. */
        Provenance: {
            /** @description The frames that the value holds for, if it may differ between them. */
            caveat?: string | null;
            /** @description Such as `parameter` or `table column`. */
            kind: string;
            /** @description Those that give the value come first. */
            lines: components["schemas"]["Citation"][];
            /** @description As it was asked for. */
            name: string;
            /** @description None if it has no one value. */
            value?: Record<string, Json> | null;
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
            /**
             * @description Those of `rx --json`: `sample`, `span`, `snr_db`, `cfo_hz`, `evm_db` and the PHY's own; from a radio
             *     with a clock also `timestamp`.
             */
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
             * Format: int64
             * @description The `ticket` that it was sent with, if any.
             */
            ticket?: number | null;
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
        /**
         * @description What a line does for a name.
         * @enum {string}
         */
        Relation: "gives" | "overridden" | "through" | "input";
        /** @description A change under which frames were received. */
        Remedy: {
            /** @description As on the command line, such as `--swap-iq`. */
            change: string;
            /** @description The format to read the file in. */
            format: string | null;
            /**
             * Format: int64
             * @description The frames with a good FCS that it gave, in the excerpt.
             */
            frames: number;
            /** @description Another PHY. */
            phy: string | null;
            /**
             * Format: double
             * @description The rate of the samples, in Hz.
             */
            sample_rate: number | null;
            /** @description A setting, as `KEY=VALUE`. */
            set: string | null;
            /** @description Whether I and Q go the other way round than they were read. */
            swap_iq: boolean;
        };
        /** @description How the counts of a sweep that was run again compare with those that were kept. */
        Rerun: {
            /** @description Whether every point has the same frames sent, frames received, wrong bits and metrics. */
            agrees: boolean;
            /** @description One for each point that does not. */
            differences: string[];
            /** @description What differs from the first run, or is not known of it. */
            notes: string[];
            /** @description The same as a sentence. */
            verdict: string;
        };
        ResultFile: {
            /** @description From the server's folder. */
            path: string;
        };
        /** @description What `phyflow rx` does. */
        RxJob: {
            /**
             * @description The SigMF file for the samples with an annotation for each frame.
             * @default null
             */
            annotate: string | null;
            /** @default null */
            channel: components["schemas"]["Channels"] | null;
            /**
             * @description Adds each frame's channel estimate.
             * @default false
             */
            channel_estimates: boolean;
            /** @default null */
            device: components["schemas"]["Device"] | null;
            /**
             * Format: double
             * @description Ends a radio's run after so many seconds.
             * @default null
             */
            duration: number | null;
            /**
             * @description The most items that a frame may hold.
             * @default null
             */
            frame_limit: number | null;
            /**
             * Format: double
             * @description The carrier in Hz; with several offsets or channels, the samples' centre.
             * @default null
             */
            frequency: number | null;
            /**
             * @description The recording.
             * @default {
             *       "paths": [],
             *       "format": null,
             *       "variable": null,
             *       "skip_octets": null,
             *       "lane": null,
             *       "swap_iq": false,
             *       "from_seconds": null,
             *       "to_seconds": null
             *     }
             */
            input: components["schemas"]["Input"];
            /**
             * @description Also gives frames whose FCS is bad.
             * @default false
             */
            keep_bad: boolean;
            /**
             * @description Where the signals lie, in Hz from the centre.
             * @default []
             */
            offsets: number[];
            /**
             * @description The file for the frames as pcap or pcapng.
             * @default null
             */
            pcap: string | null;
            /**
             * @description A built-in PHY or the path of a definition, or several with commas between them.
             * @default
             */
            phy: string;
            /**
             * Format: double
             * @description In Hz; by default the file's own, or else the PHY's.
             * @default null
             */
            sample_rate: number | null;
            /**
             * Format: int64
             * @description Fixes every block that draws random numbers.
             * @default 0
             */
            seed: number;
            /**
             * @description Each `KEY=VALUE`.
             * @default []
             */
            set: string[];
            /**
             * @description Each `BLOCK=NAME.npy`.
             * @default []
             */
            taps: string[];
        };
        Save: {
            /** @description A path in the folder that ends in `.toml`. */
            name: string;
            /** @description Whether it may replace any file of that name. */
            replace?: boolean;
            /** @description Whether it may replace the definition's own file, if nothing else has changed that. */
            update?: boolean;
        };
        /** @description What `phyflow scan` does. */
        ScanJob: {
            /**
             * @description The SigMF file for the samples with an annotation for each frame.
             * @default null
             */
            annotate: string | null;
            /**
             * @description The most items that a frame may hold.
             * @default null
             */
            frame_limit: number | null;
            /**
             * @description The recording.
             * @default {
             *       "paths": [],
             *       "format": null,
             *       "variable": null,
             *       "skip_octets": null,
             *       "lane": null,
             *       "swap_iq": false,
             *       "from_seconds": null,
             *       "to_seconds": null
             *     }
             */
            input: components["schemas"]["Input"];
            /**
             * @description The file for all frames as pcap or pcapng.
             * @default null
             */
            pcap: string | null;
            /**
             * @description Tries only these built-in PHYs or definitions; all built-in ones if there are none.
             * @default []
             */
            phys: string[];
            /**
             * Format: double
             * @description In Hz; by default the file's own.
             * @default null
             */
            sample_rate: number | null;
            /**
             * @description Each `KEY=VALUE`, for those PHYs.
             * @default []
             */
            set: string[];
        };
        Scanned: {
            /** @description What gives the same. */
            command: string;
            findings: components["schemas"]["Found"][];
            /**
             * Format: int64
             * @description For `scan/{id}/frames`.
             */
            id: number;
            /** @description What of the recording was not searched. */
            notes: string[];
            /** @description At most 10000 frames, and as many bursts. */
            spots: components["schemas"]["Spot"][];
            /** @description Receivers that read the headers of some bursts, though no FCS holds. */
            suspects: components["schemas"]["Found"][];
            /** @description How many bursts no receiver decoded. */
            undecoded: number;
        };
        /** @description A scan that is running. */
        Scanning: {
            path: string;
            /**
             * Format: double
             * @description Of that step, from 0 to 1.
             */
            share: number;
            /** @description What it is doing. */
            step: string;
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
        Sourced: {
            /** @description As `phyflow show --where NAME --json` gives it. */
            found: components["schemas"]["Provenance"][];
            /** @description As it prints without `--json`. */
            text: string;
        };
        /** @description The mean spectrum within the frames, by Welch's method with a Hann window. */
        Spectrum: {
            /** @description Relative to the mask's reference, or else to the highest. */
            db: number[];
            /** @description From the carrier, rising. */
            hz: number[];
            /** @description The mask at each frequency; empty if there is none. */
            mask_db: number[];
            /**
             * Format: double
             * @description The noise bandwidth of each level, in Hz.
             */
            resolution: number;
            segments: number;
        };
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
            /** @description Stands for this opening of the definition, through all its edits and saves. */
            document: string;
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
            /**
             * Format: int64
             * @description The frames that came out and are no longer in the list, which is full.
             */
            forgotten: number;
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
            playback?: components["schemas"]["Progress"] | null;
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
        /** @description What one variant's curve comes to. */
        Summary: {
            /** @description For 10% and for 1% of frames lost. */
            crossings: components["schemas"]["Crossing"][];
            /** @description As in its points. */
            variant: string;
        };
        /** @description The plan of a sweep. Every point of every variant sees the same payloads, noise and fading. */
        Sweep: {
            /**
             * @description The key that is swept.
             * @default snr_db
             */
            axis: string;
            /**
             * Format: int64
             * @description How often each point runs a program. `frames` then has no say.
             * @default null
             */
            episodes: number | null;
            /**
             * Format: int64
             * @description It ends sooner once this many are lost.
             * @default 100
             */
            errors: number | null;
            /**
             * @description The most items that a frame may hold.
             * @default null
             */
            frame_limit: number | null;
            /**
             * Format: int64
             * @description A point ends after this many frames.
             * @default 10000
             */
            frames: number;
            /**
             * @description Its values.
             * @default []
             */
            levels: number[];
            /**
             * @description What is measured besides the errors: built-in metrics, or `BLOCK@FIELD`.
             * @default []
             */
            metrics: string[];
            /**
             * @description A built-in PHY or the path of a definition.
             * @default
             */
            phy: string;
            /**
             * @description Those that its episodes run.
             * @default []
             */
            programs: components["schemas"]["Program"][];
            /**
             * Format: int64
             * @description Fixes the payloads and the channel.
             * @default 0
             */
            seed: number;
            /**
             * @description Settings, as `KEY=VALUE`. Besides the PHY's and those under `channel.`, the keys `snr_db`,
             *     `ebn0_db`, `ppm` and `length` set the link.
             * @default []
             */
            set: string[];
            /**
             * @description `(i, n)` sends only share `i`, from 1, of `n`.
             * @default null
             */
            shard: [
                number,
                number
            ] | null;
            /**
             * @description Each `KEY=A,B`. Every combination is a variant, with a curve of its own.
             * @default []
             */
            vary: string[];
        };
        /**
         * @description A sweep of the running definition. The settings of a simulation, or of the simulated radio, hold
         *     for all but the swept key.
         */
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
            /** @description What is measured besides the errors: built-in metrics, or `BLOCK@FIELD`. */
            metrics?: string[];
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
            /** @description What a plot calls the axis. */
            axis_label: string;
            /** @description What can be drawn: the error rates, each metric, and any CCDF and ROC. */
            charts: components["schemas"]["Chart"][];
            /** @description What gives the same counts in the server's folder, whatever is edited later. */
            command: string;
            failure?: components["schemas"]["Problem"] | null;
            /** @description Where its result is kept, from the server's folder; null if it could not be. */
            file?: string | null;
            /** Format: int64 */
            id: number;
            /** @description Its description. */
            job: components["schemas"]["Sweep"];
            /** @description The names of its metrics, in order. */
            metrics: string[];
            /** @description What has changed since it began; null if it is of the definition and the source as they are. */
            old?: string | null;
            /** @description Those with no frame `sent` are yet to begin. */
            points: components["schemas"]["Point"][];
            /**
             * Format: int64
             * @description Rises whenever the rest changes.
             */
            revision: number;
            running: boolean;
            /** @description One for each variant. */
            summaries: components["schemas"]["Summary"][];
            /** @description The PHY and all that was set. */
            title: string;
            /** @description Mistakes that may make the counts mean something else. */
            warnings: string[];
        };
        /** @description One quantity against its limit. */
        Test: {
            /** @description Where there are several: the stream of an EVM, or the antenna of a mask, from 0. */
            lane?: number | null;
            /**
             * Format: double
             * @description The most that it may be; for an offset, to either side.
             */
            limit: number | null;
            /**
             * Format: double
             * @description How far it is inside the limit.
             */
            margin: number | null;
            /** @description The mode of the frames, where the limit depends on it. */
            mode: string | null;
            /** @description `evm`, `peak_evm`, `eye`, `zero_crossing`, `mask`, `carrier`, `clock` or `sensitivity`. */
            name: string;
            /** @description How it was measured, or why it could not be. */
            note: string;
            /** @description How it came out. */
            result: components["schemas"]["Verdict"];
            /** @description Of all three. */
            unit: string;
            /**
             * Format: double
             * @description What was measured.
             */
            value: number | null;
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
            /** @description The block that feeds the receiver: its wire has the frame's samples, centred and at the PHY's rate. */
            samples_from: string;
            /** @description In the order of the graph's blocks. */
            steps: components["schemas"]["Step"][];
            /** Format: int64 */
            subframe?: number | null;
        };
        /** @description What `phyflow tx` does. */
        TxJob: {
            /**
             * Format: double
             * @description The same in seconds from what that clock reads.
             * @default null
             */
            after: number | null;
            /**
             * Format: double
             * @description When the first burst begins, in seconds of the radio's clock.
             * @default null
             */
            at: number | null;
            /**
             * @description Keeps the radio's stream running between the bursts.
             * @default false
             */
            continuous: boolean;
            /** @default null */
            device: components["schemas"]["Device"] | null;
            /**
             * Format: double
             * @description Seconds from the start of each burst to that of the next.
             * @default null
             */
            every: number | null;
            /**
             * @description Of those files, such as `cs16`.
             * @default null
             */
            format: string | null;
            /**
             * @description The most items that a frame may hold.
             * @default null
             */
            frame_limit: number | null;
            /**
             * Format: int64
             * @description How many to send: random ones, or the given ones over and over.
             * @default null
             */
            frames: number | null;
            /**
             * Format: double
             * @description Seconds of silence after each burst.
             * @default null
             */
            gap: number | null;
            /**
             * @description A file of frames.
             * @default null
             */
            input: string | null;
            /**
             * @description Sends each frame of `input` in the mode that the file names.
             * @default false
             */
            keep_modes: boolean;
            /**
             * @description Octets of each random PSDU.
             * @default null
             */
            length: number | null;
            /**
             * Format: double
             * @description Where the signal lies, in Hz from the centre.
             * @default null
             */
            offset: number | null;
            /**
             * @description One sample file, or one for each antenna.
             * @default []
             */
            outputs: string[];
            /**
             * @description Frames in hex, to which the FCS is added.
             * @default []
             */
            payloads: string[];
            /**
             * @description A built-in PHY or the path of a definition.
             * @default
             */
            phy: string;
            /**
             * @description Frames in hex that are sent as they are.
             * @default []
             */
            psdus: string[];
            /**
             * Format: double
             * @description In Hz.
             * @default null
             */
            sample_rate: number | null;
            /**
             * Format: int64
             * @description Fixes all that is random.
             * @default 0
             */
            seed: number;
            /**
             * @description Each `KEY=VALUE`.
             * @default []
             */
            set: string[];
            /**
             * @description Each `BLOCK=NAME.npy`.
             * @default []
             */
            taps: string[];
        };
        Typed: {
            of?: components["schemas"]["TypedIn"] | null;
            /** @description Null forgets it. */
            text?: string | null;
        };
        /** @description The document that text was typed in, as the state gave it. */
        TypedIn: {
            document: string;
            name: string;
            origin: components["schemas"]["Origin"];
            text: string;
        };
        /**
         * @description How a test came out.
         * @enum {string}
         */
        Verdict: "pass" | "fail" | "not_measurable";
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
        /** @description One of the ways to set a block. */
        Way: {
            /** @description Its other settings. */
            also: string[];
            /** @description The parameter that chooses it. Ways with the same key differ in their starter for it. */
            key: string;
            /** @description The settings that it needs, with values to begin with; none if only the user can give them. */
            starters: {
                [key: string]: components["schemas"]["Starter"];
            };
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
