//! How many threads of this process can run at once.

#[cfg(not(target_os = "linux"))]
pub fn available() -> usize {
    std::thread::available_parallelism().map_or(1, core::num::NonZero::get)
}

#[cfg(target_os = "linux")]
pub use linux::available;

/// On Linux, `std::thread::available_parallelism` allocates, and aborts if that fails. This module
/// reads the same two limits using only the stack: the thread's CPU affinity, and the CPU quota of
/// its control group.
#[cfg(target_os = "linux")]
mod linux {
    use crate::system::cancellation;
    use core::fmt;
    use std::fs::File;
    use std::io::{Cursor, Read, Write};

    pub fn available() -> usize {
        let quota = cancellation::put_off(|| quota("/proc/self/cgroup", "/sys/fs/cgroup"));
        allowed().min(quota.unwrap_or(usize::MAX)).max(1)
    }

    /// Returns the number of processors in this thread's affinity mask.
    fn allowed() -> usize {
        // SAFETY: all zeros is a valid, empty `cpu_set_t`, and the call writes only within its
        // size.
        unsafe {
            let mut set: libc::cpu_set_t = core::mem::zeroed();
            match libc::sched_getaffinity(0, size_of_val(&set), &mut set) {
                0 => libc::CPU_COUNT(&set) as usize,
                _ => libc::sysconf(libc::_SC_NPROCESSORS_ONLN).max(1) as usize,
            }
        }
    }

    /// Returns the smallest CPU quota, in whole processors, among the process's control groups and
    /// their ancestors. The file `membership` lists the groups, and `mount` is the root of their
    /// file system.
    fn quota(membership: &str, mount: &str) -> Option<usize> {
        let buffer = &mut [0; 4096];
        let groups = read(format_args!("{membership}"), buffer)?.lines().filter_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            let is_version_2 = controllers.is_empty();
            let limits_time = is_version_2 || controllers.split(',').any(|it| it == "cpu");
            limits_time.then_some((is_version_2, group))
        });
        let quotas = groups.flat_map(|(is_version_2, group)| {
            let ancestors = group.match_indices('/').map(|(end, _)| &group[..end]);
            ancestors.chain([group]).filter_map(move |it| own_quota(mount, it, is_version_2))
        });
        quotas.min()
    }

    /// Returns the quota of one control group. Returns `None` if it has no quota, which its files
    /// show as `max` or -1.
    fn own_quota(mount: &str, group: &str, is_version_2: bool) -> Option<usize> {
        let number = |folder: &str, file: &str, position: usize| -> Option<usize> {
            let buffer = &mut [0; 64];
            let text = read(format_args!("{mount}{folder}{group}/{file}"), buffer)?;
            text.split_ascii_whitespace().nth(position)?.parse().ok()
        };
        if is_version_2 {
            return number("", "cpu.max", 0)?.checked_div(number("", "cpu.max", 1)?);
        }
        number("/cpu", "cpu.cfs_quota_us", 0)?.checked_div(number("/cpu", "cpu.cfs_period_us", 0)?)
    }

    /// Reads as much of a small file as fits in `buffer`.
    fn read<'a>(path: fmt::Arguments, buffer: &'a mut [u8]) -> Option<&'a str> {
        // Build the path on the stack. `File::open` does not allocate for a path of up to 383
        // bytes.
        let mut name = Cursor::new([0; 383]);
        name.write_fmt(path).ok()?;
        let name = str::from_utf8(&name.get_ref()[..name.position() as usize]).ok()?;
        let len = File::open(name).ok()?.read(buffer).ok()?;
        str::from_utf8(&buffer[..len]).ok()
    }

    #[test]
    fn the_count_is_that_of_the_standard_library() {
        assert_eq!(available(), std::thread::available_parallelism().unwrap().get());
    }

    #[test]
    fn the_least_quota_of_a_group_and_its_ancestors_counts() {
        let mount = std::env::temp_dir().join(alloc::format!("shuntyard-{}", std::process::id()));
        let write = |file: &str, text: &str| {
            std::fs::create_dir_all(mount.join(file).parent().unwrap()).unwrap();
            std::fs::write(mount.join(file), text).unwrap();
        };
        write("outer/cpu.max", "350000 100000\n");
        write("outer/inner/cpu.max", "max 100000\n");
        write("cpu/cpu.cfs_quota_us", "200000\n");
        write("cpu/cpu.cfs_period_us", "100000\n");
        for (membership, expected) in [
            ("0::/outer/inner\n", Some(3)),
            ("0::/\n", None),
            ("5:cpuset:/outer\n4:cpu,cpuacct:/not/mounted\n", Some(2)),
            ("5:cpuset:/outer\n", None),
        ] {
            write("membership", membership);
            let file = mount.join("membership");
            assert_eq!(quota(file.to_str().unwrap(), mount.to_str().unwrap()), expected);
        }
        std::fs::remove_dir_all(mount).unwrap();
    }
}
