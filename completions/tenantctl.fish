# Completion for tenantctl. It asks the program, so it knows every command and the live names.
function __tenantctl_complete
    set -l words (commandline -opc)
    set -l current (commandline -ct)
    set -l lines ($words[1] __complete $words[2..-1] "$current" 2>/dev/null)
    set -l option (string match -r -- '^--[^=]+=' "$current")
    if test "$lines[1]" = :files
        __fish_complete_path "$current"
    else
        string join \n -- "$option"$lines
    end
end
complete -c tenantctl -f -a '(__tenantctl_complete)'
