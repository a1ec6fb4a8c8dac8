//! Public measurements, which are not part of the repository. `AURIG_DATA` names their folder.

use crate::shell::Shell;

/// Jaakko Pasanen's in-ear recording for Impulcifer. The sample is from a division in numpy.
#[test]
#[ignore = "needs AURIG_DATA"]
fn a_real_in_ear_recording_peaks_at_its_known_sample() {
    let sweep = "\"$AURIG_DATA\"/sweeps/sweep-6.15s-48000Hz-32bit-2.93Hz-24000Hz.wav";
    let result = Shell::new().json(&format!(
        "deconvolve --sweep {sweep} \"$AURIG_DATA\"/sweeps/FC.wav --out ir.wav"
    ));
    assert_eq!(result["samples"], 487_270);
    for ear in 0..2 {
        assert!(
            result["peaks"][ear]["sample"] == 120_531 && result["peaks"][ear]["negative"] == true,
            "{result}"
        );
    }
}

#[test]
#[ignore = "needs AURIG_DATA"]
fn info_reads_the_sofa_files_of_others() {
    for (name, expected) in [
        ("MIT_KEMAR_normal_pinna.old", [44100, 710, 2, 512]),
        ("FHK_HRIR_L2354", [48000, 2354, 2, 128]),
        ("FABIAN_ctf_inverted_smoothed", [44100, 1, 1, 256]),
        ("UniS_Anechoic_BRIR_16k", [16000, 37, 2, 197]),
        ("hpir_nh5", [48000, 5, 2, 3504]),
    ] {
        let info = Shell::new().json(&format!("info \"$AURIG_DATA\"/sofa/{name}.sofa"));
        assert_eq!(
            ["sample_rate", "measurements", "receivers", "samples"]
                .map(|key| info[key].as_u64().unwrap()),
            expected
        );
    }
}
