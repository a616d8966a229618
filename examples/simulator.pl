# A machine that can only be reset and stepped, for `tare train "exec:perl examples/simulator.pl"`.
use strict;
use warnings;
use JSON::PP;

$| = 1;
my $wear;

while (my $line = <STDIN>) {
    my $request = decode_json($line);
    my $reply = { error => "unknown op" };
    if ($request->{op} eq "hello") {
        $reply = { protocol => 1, mode => "episodic" };
    } elsif ($request->{op} eq "actions") {
        $reply = { actions => ["run", "repair"] };
    } elsif ($request->{op} eq "reset") {
        srand($request->{seed});
        $reply = { state => $wear = 0 };
    } elsif ($request->{op} eq "step") {
        my $repair = $request->{action} eq "repair";
        my $reward = $repair ? -1 : 1 - $wear / 3;
        $wear = $repair ? 0 : $wear + ($wear < 3 && rand() < 0.3 ? 1 : 0);
        $reply = { next => $wear, reward => $reward };
    }
    print encode_json($reply), "\n";
}
